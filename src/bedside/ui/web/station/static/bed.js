import { ask } from "/common/api.js";
import { element, fromTemplate, parts, setText } from "/common/dom.js";
import { canAcknowledge } from "./alarms.js";
import { LimitsPanel } from "./limits.js";
import { LogPanel } from "./log.js";
import { QtPanel } from "./qt.js";
import { HistoryPanel } from "./review.js";
import { SwitchesPanel } from "./switches.js";
import { Tile } from "./tile.js";
import { TrendsPanel } from "./trends.js";
import { ownAlarms, targetOf } from "./ward.js";
import { bedName, sentence } from "./words.js";

const PANELS = { "Alarm log": LogPanel, History: HistoryPanel, Trends: TrendsPanel, QT: QtPanel, Limits: LimitsPanel, "Alarms on/off": SwitchesPanel };
const MOST_LANES = 4;
const SURE_MS = 5000;

/** One patient's own view. A new patient gets a new one, so nothing is carried over. */
export class BedView {
  node = fromTemplate("bed");
  #parts = parts(this.node);
  #tile = new Tile();
  #panel = null;
  #bed = null;
  #askedMs = -Infinity;

  constructor(key, actions) {
    const { back, tabs, acknowledge, remove } = this.#parts;
    this.key = key;
    this.#tile.node.removeAttribute("tabindex");
    this.node.prepend(this.#tile.node);
    for (const [name, Panel] of Object.entries(PANELS)) {
      const tab = Object.assign(element("button", "", name), { role: "tab", onclick: () => this.#choose(tab, Panel) });
      tabs.append(tab);
    }
    tabs.firstChild.onclick();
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
    this.#tile.show(ward, bed, { mostLanes: MOST_LANES, withWard: bed.ward !== "default" });
    const control = bed.remote_control ? "" : "remote control is off: acknowledge at the bedside";
    setText(about, sentence([bed.patient, bed.paced && "paced", control].filter(Boolean).join(" · ")));
    acknowledge.disabled = !ownAlarms(bed).some((alarm) => canAcknowledge(bed, alarm));
    remove.hidden = !bed.alarms.some(({ name, stale }) => name === "bed_silent" && !stale);
    setText(remove, this.#isAsking ? `Click again to stop watching ${bedName(bed)}` : "Remove bed");
    this.#panel.show(bed);
  }

  #choose(chosen, Panel) {
    for (const tab of this.#parts.tabs.children) tab.ariaSelected = tab === chosen;
    const get = (name, more) => ask("GET", `/api/${name}?${new URLSearchParams({ ...targetOf(this.#bed), ...more })}`);
    this.#panel = new Panel(get);
    this.#parts.panel.replaceChildren(this.#panel.node);
  }
}
