// The exam's side panel: what has been saved of each lead.
import { ask } from "/common/api.js";
import { element, setData } from "/common/dom.js";
import { sized } from "/common/pen.js";
import { button } from "./dialogs.js";
import { grid, ink, trace } from "./paper.js";
import { onResize, work } from "./setup.js";
import { STANDARD_LEADS } from "./words.js";

export class Slots {
  #host;
  #onChoose;
  #traces = {};
  #about = { leads: [], derived: [] };
  #current;

  constructor(host, onChoose, signal) {
    [this.#host, this.#onChoose] = [host, onChoose];
    onResize(host, () => this.#draw(), signal);
  }

  get saved() {
    return this.#about.leads;
  }

  async load(id) {
    const about = await ask("GET", `/api/tracings/${id}`);
    const view = { from_s: 0, to_s: about.duration_s, leads: about.leads, columns: 600 };
    [this.#traces, this.#about] = [await work("POST", `/api/tracings/${id}/view`, view), about];
    this.#draw();
  }

  mark(lead) {
    this.#current = lead;
    for (const slot of this.#host.children) slot.ariaCurrent = slot.value === lead ? "true" : null;
  }

  #draw() {
    const names = [...new Set([...STANDARD_LEADS, ...this.saved])];
    this.#host.replaceChildren(...names.map((name) => this.#slot(name)));
    this.mark(this.#current);
    for (const slot of this.#host.querySelectorAll("[data-saved]")) {
      const canvas = slot.firstElementChild;
      const [pen, width, height] = [sized(canvas), canvas.clientWidth, canvas.clientHeight];
      const [mm, base] = [width / (25 * this.#about.duration_s), Math.round(0.58 * height)];
      grid(pen, [0, 0, width, height], mm, 0, base, [null, "fine"]);
      ink(pen, "ink", 1);
      trace(pen, this.#traces[slot.value], (t) => 25 * mm * t, (mv) => base - 10 * mm * mv);
    }
  }

  #slot(name) {
    const slot = Object.assign(button("", "slot", () => this.#onChoose(name)), { value: name });
    const note = this.#about.derived.includes(name) ? " derived" : "";
    slot.append(element("canvas"), element("b", "", name, element("small", "", note)));
    setData(slot, "saved", this.#traces[name] ? "yes" : "");
    slot.ariaLabel = slot.title = `${this.#traces[name] ? "Retake" : "Take"} ${name}`;
    return slot;
  }
}
