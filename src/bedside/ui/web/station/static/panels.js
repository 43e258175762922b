import { ask } from "/common/api.js";
import { element } from "/common/dom.js";
import { DisclosurePanel } from "./disclosure.js";
import { HistoryPanel } from "./history.js";
import { LimitsPanel } from "./limits.js";
import { LogPanel } from "./log.js";
import { PatientPanel } from "./patient.js";
import { printLink } from "./print.js";
import { NibpPanel } from "./nibp.js";
import { QtPanel } from "./qt.js";
import { StPanel } from "./st.js";
import { SwitchesPanel } from "./switches.js";
import { TrendsPanel } from "./trends.js";
import { targetOf } from "./ward.js";

/** Those with `static past` are shown for a past stay too. */
export const PANELS = {
  "Alarm log": LogPanel,
  History: HistoryPanel,
  "Full disclosure": DisclosurePanel,
  Trends: TrendsPanel,
  QT: QtPanel,
  ST: StPanel,
  BP: NibpPanel,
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
  #get = Object.assign((name, more) => ask("GET", this.#get.address(name, more)), {
    address: (name, more) => `/api/${name}?${new URLSearchParams({ ...targetOf(this.#subject()), ...more })}`,
  });
  #handover = printLink("Print hand-over", this.#get, "handover");

  constructor(panels, tabs, holder, subject, First = panels[0][1]) {
    [this.#tabs, this.#holder, this.#subject] = [tabs, holder, subject];
    for (const [name, Panel] of panels) {
      const tab = Object.assign(element("button", "", name), { role: "tab", onclick: () => this.#choose(tab, Panel) });
      tabs.append(tab);
      if (Panel === First) tab.onclick();
    }
    tabs.after(this.#handover.node);
  }

  show(bed, ward) {
    this.#handover.aim(bed.vacant ? null : {});
    this.#panel.show(bed, ward);
  }

  #choose(chosen, Panel) {
    for (const tab of this.#tabs.children) tab.ariaSelected = tab === chosen;
    this.#panel = new Panel(this.#get);
    this.#holder.replaceChildren(this.#panel.node);
  }
}
