import { ask } from "/common/api.js";
import { element, setData, setText } from "/common/dom.js";
import { targetOf } from "./ward.js";

const SURE_MS = 5000;
const ALWAYS = "Lethal and technical alarms are always on. An alarm stays off until it is switched on, or the stay ends.";

/** Which alarms are on for this patient. Each key shows what the bed says, and switching off takes a second click. */
export class SwitchesPanel {
  #bed = null;
  #keys = new Map();
  #asked = { name: null, ms: 0 };
  #cells = element("div", "cells switches");
  #hint = element("span", "dim");
  #note = Object.assign(element("span", "notice"), { role: "status" });

  node = element("div", "stack", this.#cells, element("div", "bar", this.#hint, this.#note));

  show(bed) {
    this.#bed = bed;
    const names = Object.keys(bed.switchable);
    setText(this.#hint, names.length ? ALWAYS : "This bed's version cannot switch alarms off.");
    for (const name of names) {
      const { key, state } = this.#keys.get(name) ?? this.#add(name);
      const off = bed.alarms_off.includes(name);
      setData(key, "off", off ? "yes" : "");
      setText(state, off ? "OFF" : this.#isAsking(name) ? "Click again to switch off" : "On");
      key.disabled = !(bed.online && bed.remote_control);
    }
  }

  #isAsking(name) {
    return this.#asked.name === name && performance.now() - this.#asked.ms < SURE_MS;
  }

  #add(name) {
    const state = element("b");
    const key = element("button", "", element("span", "", this.#bed.switchable[name]), state);
    key.onclick = ({ detail: clicks }) => {
      const off = !this.#bed.alarms_off.includes(name);
      if (off && !(this.#isAsking(name) && clicks < 2)) this.#asked = { name, ms: performance.now() };
      else this.#send(name, off);
    };
    this.#cells.append(key);
    this.#keys.set(name, { key, state });
    return { key, state };
  }

  async #send(alarm, off) {
    [this.#asked.name, this.#note.textContent] = [null, ""];
    try {
      await ask("POST", "/api/switch-alarm", { ...targetOf(this.#bed), alarm, off });
    } catch (error) {
      this.#note.textContent = `Not confirmed: ${error.message}`;
    }
  }
}
