import { ask } from "/common/api.js";
import { element, setText } from "/common/dom.js";
import { age, rowOf } from "./measurements.js";
import { targetOf } from "./ward.js";

const ROW = rowOf("nibp");

function whyClosed(bed) {
  if (!bed.online) return "The bed is offline.";
  if (!bed.takes_nibp) return "This bed's version does not take a blood pressure.";
  if (bed.standby) return "The bed is in standby.";
  return bed.remote_control ? "" : "Enter it at the bedside: you cannot control this bed from here.";
}

/** For a reading that somebody has just taken. The bed judges it, and says why it refuses one. */
export class NibpPanel {
  #bed = null;
  #inputs = ROW.parts.map(({ key }) => Object.assign(element("input"), { type: "number", name: key, autocomplete: "off" }));
  #last = element("span", "dim");
  #note = Object.assign(element("span", "notice"), { role: "status" });
  #send = element("button", "main", "Send to the bed");

  node = element("form", "stack");

  constructor() {
    const hints = ["", "", "Optional: left empty, it is estimated"];
    const cells = ROW.parts.map(({ name }, n) => element("label", "", `${name}, ${ROW.unit}`, this.#inputs[n], element("small", "dim", hints[n] || "\u00a0")));
    this.node.append(element("div", "cells", ...cells), element("div", "bar", this.#last, this.#note, this.#send));
    this.node.noValidate = true;
    this.node.onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
  }

  show(bed) {
    this.#bed = bed;
    const [closed, { nibp, t }] = [whyClosed(bed), bed.vitals];
    for (const control of [...this.#inputs, this.#send]) control.disabled = Boolean(closed);
    setText(this.#last, closed || (nibp ? `Last: ${nibp.sys}/${nibp.dia} (${nibp.mean}), ${age(nibp, t)}` : "No reading yet in this stay."));
  }

  async #submit() {
    const given = this.#inputs.filter((input) => input.value !== "" || input.validity.badInput);
    const reading = Object.fromEntries(given.map((input) => [input.name, input.valueAsNumber]));
    try {
      if (!("sys" in reading && "dia" in reading)) throw new Error("give both systolic and diastolic");
      if (!Object.values(reading).every((n) => Number.isInteger(n) && n >= 0 && n < 10_000)) throw new Error("give whole numbers in mmHg");
      await ask("POST", "/api/nibp", { ...targetOf(this.#bed), ...reading });
      this.node.reset();
      this.#note.textContent = "The bed has taken the reading";
    } catch (error) {
      this.#note.textContent = `Not confirmed: ${error.message}`;
    }
  }
}
