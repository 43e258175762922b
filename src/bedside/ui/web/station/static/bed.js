import { fromTemplate, parts, setText } from "/common/dom.js";
import { canAcknowledge } from "./alarms.js";
import { PANELS, Panels } from "./panels.js";
import { mayAct } from "./session.js";
import { Tile } from "./tile.js";
import { ownAlarms } from "./ward.js";
import { bedName, sentence } from "./words.js";

const MOST_LANES = 4;
const SURE_MS = 5000;

/** One patient's own view. A new patient gets a new one, so nothing is carried over. */
export class BedView {
  node = fromTemplate("bed");
  #parts = parts(this.node);
  #tile = new Tile();
  #panels;
  #bed = null;
  #askedMs = -Infinity;

  constructor(key, bed, actions) {
    const { back, tabs, panel, acknowledge, remove } = this.#parts;
    this.key = key;
    this.#tile.node.removeAttribute("tabindex");
    this.node.prepend(this.#tile.node);
    this.#panels = new Panels(Object.entries(PANELS), tabs, panel, () => this.#bed, bed.vacant ? PANELS.Patient : undefined);
    back.onclick = () => actions.open("");
    acknowledge.onclick = () => actions.acknowledge(this.#bed, ownAlarms(this.#bed));
    remove.onclick = ({ detail: clicks }) => {
      // Asked on the button itself: a dialog would stop the page, and its alarms with it.
      if (this.#isAsking && clicks < 2) actions.command("remove", this.#bed);
      else this.#askedMs = performance.now();
    };
  }

  get #isAsking() {
    return performance.now() - this.#askedMs < SURE_MS;
  }

  close() {
    this.#tile.close();
    this.node.remove();
  }

  show(ward, bed) {
    const { about, acknowledge, remove } = this.#parts;
    this.#bed = bed;
    this.#tile.show(ward, bed, { mostLanes: MOST_LANES, withWard: bed.ward !== "default", withNumber: true });
    const control = bed.remote_control || !mayAct() ? "" : "remote control is off: acknowledge at the bedside";
    setText(about, sentence([!bed.vacant && bed.patient, bed.paced && "paced", control].filter(Boolean).join(" · ")));
    acknowledge.disabled = !ownAlarms(bed).some((alarm) => canAcknowledge(bed, alarm));
    remove.hidden = !mayAct() || !bed.alarms.some(({ name, stale }) => name === "bed_silent" && !stale);
    setText(remove, this.#isAsking ? `Click again to stop watching ${bedName(bed)}` : "Remove bed");
    this.#panels.show(bed, ward);
  }
}
