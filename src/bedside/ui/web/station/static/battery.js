import { setText } from "/common/dom.js";

/** A bed with no gauge shows nothing, and one whose gauge has failed shows that. */
export function showBattery(node, { vitals, alarms }) {
  const level = vitals.battery_pct;
  node.hidden = level == null && !alarms.some(({ name, stale }) => name === "battery_fault" && !stale);
  node.style.setProperty("--level", `${level ?? 0}%`);
  setText(node, level == null ? "-?-" : `${level}%${vitals.battery_charging ? " charging" : ""}`);
}
