import { ask } from "/common/api.js";
import { element } from "/common/dom.js";
import { LimitsPanel } from "./limits.js";
import { LogPanel } from "./log.js";
import { PatientPanel } from "./patient.js";
import { QtPanel } from "./qt.js";
import { HistoryPanel } from "./review.js";
import { SwitchesPanel } from "./switches.js";
import { TrendsPanel } from "./trends.js";
import { targetOf } from "./ward.js";

/** Those with `static past` are shown for a past stay too. */
export const PANELS = {
  "Alarm log": LogPanel,
  History: HistoryPanel,
  Trends: TrendsPanel,
  QT: QtPanel,
  Limits: LimitsPanel,
  "Alarms on/off": SwitchesPanel,
  Patient: PatientPanel,
};

/** A row of tabs, and the chosen one's panel. `subject` gives the bed, or the past stay, as it is now. */
export class Panels {
  #tabs;
  #holder;
  #subject;
  #panel = null;

  constructor(panels, tabs, holder, subject, First = panels[0][1]) {
    [this.#tabs, this.#holder, this.#subject] = [tabs, holder, subject];
    for (const [name, Panel] of panels) {
      const tab = Object.assign(element("button", "", name), { role: "tab", onclick: () => this.#choose(tab, Panel) });
      tabs.append(tab);
      if (Panel === First) tab.onclick();
    }
  }

  show(bed, ward) {
    this.#panel.show(bed, ward);
  }

  #choose(chosen, Panel) {
    for (const tab of this.#tabs.children) tab.ariaSelected = tab === chosen;
    const get = (name, more) => ask("GET", `/api/${name}?${new URLSearchParams({ ...targetOf(this.#subject()), ...more })}`);
    this.#panel = new Panel(get);
    this.#holder.replaceChildren(this.#panel.node);
  }
}
