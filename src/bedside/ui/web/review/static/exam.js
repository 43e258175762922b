import { ask } from "/common/api.js";
import { element, fromTemplate, parts, setData, setText } from "/common/dom.js";
import { Live } from "/common/live.js";
import { chooseVisit } from "./admit.js";
import { action, button, complain, confirmed } from "./dialogs.js";
import { go } from "./route.js";
import { onResize, setup } from "./setup.js";
import { Slots } from "./slots.js";
import { SpectrumPanel } from "./spectrum.js";
import { Sweep } from "./sweep.js";
import { day, joined, particulars, STANDARD_LEADS } from "./words.js";

const CHECK_MS = 250;
const HINTS = {
  command: "A key switches the front end. After a save it moves on to the next lead.",
  hand: "Place the electrodes, then press that lead’s key.",
  channel: "",
};
const spectrum = { method: "stft" };

export async function examView([id], signal) {
  if (!setup.source) {
    return element("p", "empty dim", "There is no live source. Start with bedside review --source CHIP, or try --source sim.");
  }
  const record = id ? await ask("GET", `/api/visits/${id}`) : null;
  signal.throwIfAborted();
  return new ExamView(record, signal).root;
}

class ExamView {
  root = fromTemplate("exam");
  #part = parts(this.root);
  #sweep;
  #record;
  #slots;
  #panel;
  #live;
  #state = null;
  #drawing = false;
  #agreed = false; // to save into a visit of another day

  constructor(record, signal) {
    const part = this.#part;
    this.#record = record;
    const choose = (lead) => ask("POST", "/api/exam/lead", { lead }).catch(complain);
    this.#slots = new Slots(part.slots, choose, signal);
    this.#panel = new SpectrumPanel(part.spectrum, ["stft", "dwt"], setup.source.rate_hz, spectrum, () => this.#connect(), signal);
    this.#sweep = new Sweep(part.trace, this.#panel);
    for (const name of new Set([...STANDARD_LEADS, ...setup.source.leads])) {
      const key = button(name, "", () => choose(name));
      part.keys.append(Object.assign(key, { value: name, disabled: !setup.source.leads.includes(name) }));
    }
    part.hint.textContent = HINTS[setup.source.by];
    part.all.hidden = setup.source.by !== "channel" || setup.source.channels.length < 2;
    part.all.textContent = "Save all leads";
    part.one.onclick = action(() => this.#take(this.#state.lead));
    part.all.onclick = action(() => this.#take(null));
    part.choose.onclick = action(() => this.#choosePatient());
    this.#introduce();

    this.#connect();
    const checking = setInterval(() => (this.#live.check(), this.#showState()), CHECK_MS);
    part.gain.onchange = () => this.#sweep.restart(Number(part.gain.value));
    onResize(part.scope, () => this.#sweep.restart(), signal);
    signal.addEventListener("abort", () => (clearInterval(checking), this.#live.close()));
  }

  #introduce() {
    const [part, { patient, visit, recordings } = {}] = [this.#part, this.#record ?? undefined];
    part.who.textContent = patient ? joined(patient.name, particulars(patient)) : "No patient chosen";
    if (!visit) return;
    part.choose.textContent = "Change…";
    part.when.textContent = visit.date === day() ? "" : `Visit of ${visit.date}, not today`;
    part.visit.href = `#patients/${patient.id}/${visit.id}`;
    [part.next.hidden, part.measure.hidden] = [false, true];
    const exam = recordings.find((each) => each.exam);
    if (exam) this.#showSaved(exam).catch(complain);
  }

  #connect() {
    this.#live?.close();
    this.#sweep.restart();
    const path = `/api/live?${new URLSearchParams({ spectrum: JSON.stringify(this.#panel.wanted) })}`;
    this.#live = new Live((frame) => this.#hear(frame), { path, probe: "/api/setup" });
    this.#state = null;
    this.#showState();
  }

  #hear({ state, demo, traces, spectra = [], complaint }) {
    if (complaint) this.#panel.complain(complaint);
    for (const picture of spectra) if (picture.choice === this.#state?.choice) this.#sweep.takeSpectrum(picture);
    if (!state) return;
    if (state.choice !== this.#state?.choice) this.#sweep.restart(); // one lead must never show under another's name
    this.#state = state;
    this.#part.demo.toggleAttribute("hidden", !demo);
    for (const piece of traces) this.#sweep.takeTrace(piece);
    if (this.#drawing) return;
    this.#drawing = true;
    requestAnimationFrame(() => {
      this.#drawing = false;
      this.#showState();
      if (this.root.isConnected) this.#sweep.draw();
    });
  }

  #showState() {
    const [part, state, { lost, loggedOut }] = [this.#part, this.#state, this.#live];
    const silence = loggedOut ? "logged out: reload the page" : "no connection to the server: this is not live";
    const trouble = lost ? silence : state ? (state.trouble ?? "") : "connecting…";
    setText(part.trouble, trouble);
    setText(part.doubt, (!trouble && state.doubt) || "");
    setData(this.root, "blind", trouble ? "yes" : "");
    setText(part.one, state ? `${this.#slots.saved.includes(state.lead) ? "Retake" : "Save"} 6 s of ${state.lead}` : "Save 6 s");
    for (const [key, ready] of [[part.one, state?.ready], [part.all, state?.all_ready]]) {
      key.toggleAttribute("disabled", Boolean(trouble) || ready < 1);
      key.style.setProperty("--ready", `${trouble ? 0 : Math.round(100 * ready)}%`);
    }
    if (part.lead.value === (state?.lead ?? "")) return;
    part.lead.value = state?.lead ?? "";
    for (const key of part.keys.children) key.ariaPressed = String(key.value === state?.lead);
    this.#slots.mark(state?.lead);
  }

  async #choosePatient() {
    const visit = await chooseVisit("Whose ECG is this?");
    if (visit) go(`#exam/${visit.id}`);
  }

  async #take(lead) {
    if (!this.#record) return this.#choosePatient();
    const { visit } = this.#record;
    if (visit.date !== day() && !this.#agreed) {
      const text = `This visit is of ${visit.date}. What you save replaces the same leads of its exam.`;
      // The signal has run on meanwhile, so the user saves again on seeing it.
      return (this.#agreed = await confirmed("Save into an earlier visit?", text, "Allow saving here"));
    }
    const send = (drop_markup) => ask("POST", "/api/exam/take", { visit: visit.id, lead, drop_markup });
    let exam;
    try {
      exam = await send(false);
    } catch (error) {
      if (error.status !== 409) throw error;
      const text = `${error.message[0].toUpperCase()}${error.message.slice(1)}.`;
      await confirmed("Retake a marked lead?", text, "Retake", async () => (exam = await send(true)));
    }
    if (!exam) return;
    await this.#showSaved(exam);
    const next = STANDARD_LEADS.slice(STANDARD_LEADS.indexOf(lead) + 1).find((name) => !this.#slots.saved.includes(name));
    if (setup.source.by === "command" && next && this.#state.lead === lead) await ask("POST", "/api/exam/lead", { lead: next });
  }

  async #showSaved(exam) {
    const part = this.#part;
    await this.#slots.load(exam.id);
    const { saved } = this.#slots;
    part.count.textContent = `${saved.filter((name) => STANDARD_LEADS.includes(name)).length} of 12`;
    [part.savedDemo.hidden, part.measure.hidden, part.measure.href] = [!exam.demo, false, `#measure/${exam.id}`];
    for (const key of part.keys.children) setData(key, "saved", saved.includes(key.value) ? "yes" : "");
  }
}
