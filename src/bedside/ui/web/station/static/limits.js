import { ask } from "/common/api.js";
import { element } from "/common/dom.js";
import { targetOf } from "./ward.js";

const CAPTIONS = {
  hr_low: "HR low, bpm",
  hr_high: "HR high, bpm",
  asystole_s: "Asystole, s",
  pause_s: "Pause, s",
  vt_rate: "VT rate, bpm",
  vt_beats: "VT run, beats",
  pvc_per_min: "PVCs, /min",
  qtc_high_ms: "QTc high, ms",
  qtc_change_ms: "ΔQTc high, ms",
  qtc_delay_s: "QTc delay, s",
  temp_low_c: "Temp low, °C",
  temp_high_c: "Temp high, °C",
  rhythm_timeout_s: "Rhythm alarm time-out, s",
};

/** A field shows the bed's own value until it is edited, and again once the bed has answered. */
export class LimitsPanel {
  #bed = null;
  #fields = new Map();
  #ranges = {};
  #cells = element("div", "cells");
  #note = element("span", "notice");
  #send = element("button", "main", "Send to the bed");

  node = element("form", "stack limits-form", this.#cells, element("div", "bar", this.#note, this.#send));

  constructor() {
    this.node.noValidate = true; // the bed judges, and says why
    this.node.onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    this.#note.role = "status";
    ask("GET", "/api/limit-ranges").then((ranges) => (this.#ranges = ranges), () => {});
  }

  show(bed) {
    this.#bed = bed;
    const open = bed.online && bed.remote_control;
    for (const [name, value] of Object.entries(bed.limits)) {
      const { input, hint } = this.#fields.get(name) ?? this.#add(name);
      if (Object.hasOwn(this.#ranges, name) && !hint.textContent) {
        [input.min, input.max, input.step] = this.#ranges[name];
        hint.textContent = `${input.min} to ${input.max}`;
      }
      if (!open) input.classList.remove("edited");
      if (!input.matches(".edited") && input.valueAsNumber !== value) input.value = value;
      input.disabled = !open;
    }
    this.#send.disabled = !this.#edited().length;
  }

  #add(name) {
    const input = Object.assign(element("input"), { type: "number", step: "any", name });
    const hint = element("small", "dim");
    input.oninput = () => {
      input.classList.add("edited");
      this.#note.textContent = "Not sent yet";
      this.#send.disabled = false;
    };
    this.#cells.append(element("label", "", Object.hasOwn(CAPTIONS, name) ? CAPTIONS[name] : name, input, hint));
    this.#fields.set(name, { input, hint });
    return { input, hint };
  }

  #edited() {
    return [...this.#cells.querySelectorAll(".edited")];
  }

  async #submit() {
    const edited = this.#edited();
    try {
      if (edited.some((input) => input.value === "")) throw new Error("a limit is empty; give a number");
      const limits = Object.fromEntries(edited.map((input) => [input.name, input.valueAsNumber]));
      await ask("POST", "/api/limits", { ...targetOf(this.#bed), limits });
      edited.forEach((input) => input.classList.remove("edited"));
      this.#note.textContent = "The bed has taken the new limits";
    } catch (error) {
      this.#note.textContent = `Not confirmed: ${error.message}`;
    }
  }
}
