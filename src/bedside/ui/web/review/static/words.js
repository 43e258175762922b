import { element } from "/common/dom.js";

export const STANDARD_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];

const two = (number) => String(number).padStart(2, "0");

export const day = (date = new Date()) => `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;

/** A Unix time, in this browser's zone. */
export function moment(unixS) {
  const date = new Date(1000 * unixS);
  return `${day(date)} ${[date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":")}`;
}

/** 75 as 1:15, and 3675 as 1:01:15. */
export function clock(seconds) {
  const whole = Math.floor(seconds + 1e-6);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export const joined = (...texts) => texts.filter(Boolean).join(" · ");

export const particulars = ({ number, born, sex }) => joined(number && `No. ${number}`, born && `born ${born}`, sex);

export function span({ from_s, to_s, from_mv, to_mv }) {
  const [ms, mv] = [Math.round(1000 * Math.abs(to_s - from_s)), Math.round(100 * (to_mv - from_mv)) / 100];
  const rate = ms >= 200 && ms <= 3000 && `${Math.round(60_000 / ms)}/min`;
  return joined(`${ms} ms`, `${mv < 0 ? "−" : mv > 0 ? "+" : ""}${Math.abs(mv).toFixed(2)} mV`, rate);
}

/** The entries of a <dl>, from [name, value, unit]. A value that is absent is never shown as a number. */
export function figures(rows) {
  return rows.map(([name, value, unit]) =>
    element(
      "div",
      "",
      element("dt", "", name),
      element("dd", "", String(value ?? "-?-"), " ", element("small", "", unit)),
    ),
  );
}

export function measurements(found) {
  const formula = found.qtc_formula[0].toUpperCase() + found.qtc_formula.slice(1);
  const rows = figures([
    ["Rate", found.hr, "bpm"],
    ["PR", found.pr_ms, "ms"],
    ["QRS", found.qrs_ms, "ms"],
    ["QT", found.qt_ms, found.qt_uncertainty_ms ? `±${found.qt_uncertainty_ms} ms` : "ms"],
    [`QTc ${formula}`, found.qtc_ms, "ms"],
    ["Axis", found.axis_deg, "°"],
  ]);
  return [...rows, element("p", "dim", found.corrected ? "From corrected marks" : "Automatic: check the marks")];
}

/** The findings, ST in each lead, and what they do not cover, which is never left out. */
export function findings(found) {
  const signed = (mv) => (mv === null ? "-?-" : `${mv < 0 ? "−" : "+"}${Math.abs(mv).toFixed(2)}`);
  const row = ({ title, text }) => element("li", "", element("b", "", title), text.slice(title.length));
  const levels = Object.entries(found.st_mv).map(([lead, mv]) => element("span", "", `${lead} ${signed(mv)}`));
  return [
    element("ul", "", ...found.findings.map(row)),
    element("p", "levels", element("b", "", "ST in mV"), ...levels),
    element("p", "dim", found.notes.join(" ")),
  ];
}
