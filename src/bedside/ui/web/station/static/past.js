import { ask } from "/common/api.js";
import { element, setText } from "/common/dom.js";
import { Confirm } from "./confirm.js";
import { PANELS, Panels } from "./panels.js";
import { named } from "./patient.js";
import { mayAct, session } from "./session.js";
import { bedName, day, minute, sentence } from "./words.js";

const MOST_ROWS = 200;
const ERASE_MS = 300_000; // the station writes its whole log anew
const LIST = "past";

const button = (label, onclick) => Object.assign(element("button", "", label), { onclick });
const when = (unixS) => `${day(unixS)} ${minute(unixS)}`;
const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

/** The view that an address asks for, as a function that makes it; or null. An address holds only a stay's id. */
export function pastView(hash, open) {
  const [, matched, stay] = hash.match(/^#(past)(?:-([0-9a-f]{16}))?$/) ?? [];
  return matched ? () => (stay ? new PastStay(hash, stay, open) : new PastList(hash, open)) : null;
}

/** One for each patient who has left, the latest first. A moved patient's earlier stays are part of the last. */
async function pastStays() {
  const stays = await ask("GET", "/api/stays");
  const byId = new Map(stays.map((stay) => [stay.stay, stay]));
  const continued = new Set(stays.flatMap(({ earlier }) => earlier));
  const withWard = stays.some(({ ward }) => ward !== stays[0].ward);
  return stays
    .filter(({ stay, to, vacant }) => to !== null && !vacant && !continued.has(stay))
    .map((stay) => {
      const parts = [...stay.earlier.map((id) => byId.get(id)).filter(Boolean), stay];
      const beds = parts.map((part) => `${withWard ? `${part.ward} · ` : ""}${bedName(part)}`).join(" → ");
      const who = stay.name_withheld ? "Name not shown" : "No name";
      return { ...stay, who, beds, times: `${when(parts[0].from)} to ${when(stay.to)}` };
    })
    .sort((a, b) => b.to - a.to);
}

/** The search is made here, so that no name travels in a request. */
class PastList {
  #open;
  #stays = null;
  #search = Object.assign(element("input"), { type: "search", placeholder: "Name, number, bed or date", ariaLabel: "Search", dir: "auto", autocomplete: "off", spellcheck: false });
  #kept = element("span", "dim");
  #note = Object.assign(element("p", "notice"), { role: "status" });
  #list = element("ol", "stays");

  constructor(key, open) {
    [this.key, this.#open] = [key, open];
    const nav = element("nav", "", button("← All beds", () => open("")), element("h2", "", "Past stays"), this.#search, this.#kept);
    this.node = element("section", "past", nav, element("div", "panel", element("div", "stack", this.#note, this.#list)));
    this.#search.oninput = () => this.#draw();
    pastStays().then(
      (stays) => {
        this.#stays = stays;
        this.#draw();
      },
      (error) => (this.#note.textContent = sentence(error.message)),
    );
  }

  close() {
    this.node.remove();
  }

  show() {
    setText(this.#kept, session.keep_days ? `Each is kept for ${session.keep_days} ${session.keep_days > 1 ? "days" : "day"}.` : "");
  }

  #draw() {
    if (!this.#stays) return;
    const words = folded(this.#search.value).split(/\s+/);
    const found = this.#stays.filter(({ name, number, beds, times }) => {
      const text = folded([name, number, beds, times].join(" "));
      return words.every((word) => text.includes(word));
    });
    const rest = found.length > MOST_ROWS ? `${found.length - MOST_ROWS} more: search to find them.` : "";
    const end = found.length ? rest : this.#stays.length ? "No past stay matches." : "There is no past stay.";
    this.#list.replaceChildren(...found.slice(0, MOST_ROWS).map((stay) => this.#row(stay)), element("li", "dim", end));
    const why = this.#stays.find(({ name_withheld }) => name_withheld)?.name_withheld;
    this.#note.textContent = why ? `${sentence(why)}.` : "";
  }

  #row(stay) {
    const cells = [
      element("b", stay.name ? "" : "dim", element("bdi", "", stay.name ?? stay.who)),
      element("bdi", "", stay.number ?? ""),
      element("span", "", stay.beds + (stay.demo ? " · DEMO" : "")),
      element("time", "dim", stay.times),
    ];
    return element("li", "", Object.assign(element("button", "", ...cells), { onclick: () => this.#open(`${LIST}-${stay.stay}`) }));
  }
}

/** A past stay in the panels of a bed's view. Nothing on it is live, and it says so. */
class PastStay {
  #stay = null;
  #panels = null;
  #head = element("header", "stay-head");
  #tabs = Object.assign(element("span"), { role: "tablist" });
  #panel = Object.assign(element("div", "panel"), { role: "tabpanel" });
  #confirm = new Confirm();
  #erase;

  constructor(key, id, open) {
    this.key = key;
    this.#erase = Object.assign(button("Erase", () => this.#askErase(open)), { hidden: true });
    const nav = element("nav", "", button("← Past stays", () => open(LIST)), this.#tabs, element("span", "one-line"), this.#erase);
    this.node = element("section", "past stay", element("div", "stack", this.#head, nav, this.#confirm.node), this.#panel);
    this.#load(id).catch((error) => this.#head.replaceChildren(element("p", "notice", sentence(error.message))));
  }

  close() {
    this.node.remove();
  }

  show(ward) {
    this.#erase.hidden = !(this.#stay && mayAct());
    this.#panels?.show(this.#stay, ward);
  }

  async #load(id) {
    const stay = (await pastStays()).find((each) => each.stay === id);
    if (!stay) throw new Error("there is no such past stay");
    this.#stay = { ...stay, past: true, online: false, vitals: {}, alarms: [] };
    const facts = [stay.patient, stay.paced && "paced", stay.beds, stay.times, stay.demo && "DEMO"].filter(Boolean);
    this.#head.replaceChildren(
      element("b", "mark", "Past stay"),
      element("h2", "", element("bdi", "", stay.name ?? stay.who)),
      element("bdi", "", stay.number ?? ""),
      element("span", "dim", sentence(facts.join(" · "))),
      element("span", "notice", stay.name_withheld ? `${sentence(stay.name_withheld)}.` : ""),
    );
    const panels = Object.entries(PANELS).filter(([, Panel]) => Panel.past);
    this.#panels = new Panels(panels, this.#tabs, this.#panel, () => this.#stay);
  }

  #askErase(open) {
    const stay = this.#stay;
    const words = [
      "Erase the stay of ", named(stay, "this patient"), " for good? The name, number, log, strips and trends go from this station. ",
      "The bed keeps its own recording, with the name, until newer signal replaces it. Printouts, exports and other stations keep theirs.",
    ];
    this.#confirm.ask(words, "Erase for good", async () => {
      await ask("POST", "/api/erase", { stay: stay.stay }, ERASE_MS);
      open(LIST);
    });
  }
}
