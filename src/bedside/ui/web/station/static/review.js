import { element, setData } from "/common/dom.js";
import { Strip } from "./strip.js";
import { clock, day, marked, sentence } from "./words.js";

const LOG_EVERY_MS = 2000;
const GROWING_S = 20; // a new alarm's strip is still being completed
const STATES = { raised: "", cleared: "cleared", acknowledged: "acknowledged", done: "" };

/** The bed's last 32 seconds, fetched from it. */
export class HistoryPanel {
  #get;
  #bed = null;
  #strip = new Strip();
  #caption = element("span", "dim");
  #again = Object.assign(element("button", "", "Fetch again"), { onclick: () => this.#fetch() });

  node = element("div", "stack", element("div", "bar", this.#caption, this.#again), this.#strip.node);

  constructor(get) {
    this.#get = get;
  }

  show(bed) {
    const first = !this.#bed;
    this.#bed = bed;
    if (first) this.#fetch();
  }

  async #fetch() {
    this.#caption.textContent = "";
    this.#strip.say("Asking the bed…");
    try {
      this.#strip.show(await this.#get("history"), this.#bed.channels);
      this.#caption.textContent = `Frozen: the signal up to ${clock(Date.now() / 1000)}`;
    } catch (error) {
      this.#strip.say(sentence(error.message));
    }
  }
}

/** This patient's log, and the strip of the chosen alarm. */
export class LogPanel {
  #get;
  #bed = null;
  #list = element("ol", "log");
  #strip = new Strip();
  #caption = element("b", "one-line");
  #listed = null;
  #chosen = null;
  #chosenMs = 0;
  #dueMs = 0;

  node = element("div", "split", this.#list, element("div", "stack", this.#caption, this.#strip.node));

  constructor(get) {
    this.#get = get;
  }

  show(bed) {
    this.#bed = bed;
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = Infinity;
    this.#refresh().finally(() => (this.#dueMs = performance.now() + LOG_EVERY_MS));
  }

  async #refresh() {
    let entries;
    try {
      entries = await this.#get("log");
    } catch (error) {
      this.#listed = null;
      return this.#list.replaceChildren(element("li", "notice", sentence(error.message)));
    }
    const listed = JSON.stringify(entries);
    if (listed !== this.#listed) {
      this.#listed = listed;
      this.#list.replaceChildren(...entries.map((entry) => this.#row(entry)));
      if (!entries.length) this.#list.append(element("li", "dim", "Nothing is logged for this patient."));
    }
    const first = entries.find((entry) => entry.strip);
    if (!this.#chosen && first) this.#choose(first);
    else if (this.#chosen && performance.now() - this.#chosenMs < 1000 * GROWING_S) await this.#fetchStrip();
  }

  #row(entry) {
    const state = [STATES[entry.state], entry.by && `by ${entry.by}`].filter(Boolean).join(" ");
    const detail = entry.state === "raised" || entry.state === "done" ? entry.detail : "";
    const button = element(
      "button",
      "",
      element("time", "dim", `${day(entry.time)} ${clock(entry.time)}`),
      element("span", "one-line", marked(entry), " ", element("span", "dim", [state, detail].filter(Boolean).join(" · "))),
      element("span", "has-strip", entry.strip ? "Strip" : ""),
    );
    Object.assign(button, { disabled: !entry.strip, title: entry.detail, onclick: () => this.#choose(entry) });
    button.ariaSelected = entry.id === this.#chosen?.id;
    setData(button, "entry", entry.id);
    setData(button, "priority", entry.state === "raised" ? entry.priority : "");
    return element("li", "", button);
  }

  #choose(entry) {
    [this.#chosen, this.#chosenMs] = [entry, performance.now()];
    for (const button of this.#list.querySelectorAll("button")) button.ariaSelected = button.dataset.entry === entry.id;
    this.#caption.textContent = `${marked(entry)} · ${day(entry.time)} ${clock(entry.time)}`;
    this.#strip.say("");
    this.#fetchStrip();
  }

  async #fetchStrip() {
    const entry = this.#chosen;
    try {
      const signal = await this.#get("strip", { event: entry.id });
      if (entry === this.#chosen) this.#strip.show(signal, this.#bed.channels, entry.t);
    } catch (error) {
      if (entry === this.#chosen) this.#strip.say(sentence(error.message));
    }
  }
}
