import { ask } from "/common/api.js";
import { element } from "/common/dom.js";
import { LIMITS } from "./measurements.js";
import { targetOf } from "./ward.js";

/** A field shows the bed's own value until it is edited, and again once the bed has answered. */
export class LimitsPanel {
  #bed = null;
  #fields = new Map();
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
  }

  show(bed) {
    this.#bed = bed;
    const open = bed.online && bed.remote_control;
    for (const [name, value] of Object.entries(bed.limits)) {
      const input = this.#fields.get(name) ?? this.#add(name);
      if (!open) input.classList.remove("edited");
      if (!input.matches(".edited") && input.valueAsNumber !== value) input.value = value;
      input.disabled = !open;
    }
    this.#send.disabled = !this.#edited().length;
  }

  #add(name) {
    const input = Object.assign(element("input"), { type: "number", step: "any", name });
    const limit = LIMITS.get(name); // a later version's bed may have more
    if (limit) [input.min, input.max, input.step] = limit.range;
    const hint = element("small", "dim", limit ? `${input.min} to ${input.max}` : "");
    input.oninput = () => {
      input.classList.add("edited");
      this.#note.textContent = "Not sent yet";
      this.#send.disabled = false;
    };
    this.#cells.append(element("label", "", limit ? `${limit.label}, ${limit.unit}` : name, input, hint));
    this.#fields.set(name, input);
    return input;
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
