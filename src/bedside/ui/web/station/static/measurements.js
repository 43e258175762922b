// The table of appliance/measurements.py, in the order of the screen.
import TABLE from "/measurements.js";
import { figure } from "./words.js";

export const LIMITS = new Map(TABLE.flatMap((row) => row.limits).map((limit) => [limit.key, limit]));

for (const { key, colour } of TABLE) document.documentElement.style.setProperty(`--${key}`, `rgb(${colour})`);

export const rowOf = (key) => TABLE.find((row) => row.key === key);

/** What a bed shows: the usual measurements, and those for which `has` holds. As `on_screen` does at the bedside. */
export function rowsOf(bed, has = (key) => bed.fitted?.includes(key)) {
  const ecg = !bed.channels.length || leadNames(bed).length > 0;
  const rows = TABLE.filter((row) => (row.always ? ecg || !row.from_ecg : has(row.key)));
  const lacks = (key) => key && !rows.some((row) => row.key === key);
  return rows.map((row) => (lacks(row.stands_in_for) ? { ...row, beside: null, large: true } : lacks(row.beside) ? { ...row, beside: null } : row));
}

export const alarmsOf = (row) => [...row.thresholds.map(({ alarm }) => alarm), ...row.other_alarms];
export const limitOf = (row, side) => row.thresholds.find((threshold) => threshold.side === side)?.limit;
export const leadNames = (bed) => bed.channels.filter(({ kind }) => kind === "ecg").map(({ name }) => name);

/** A number that can be negative always has its sign. */
export function written(row, number) {
  const text = figure(number, row.decimals);
  return number < 0 ? text.replace("-", "−") : number > 0 && row.valid[0] < 0 ? `+${text}` : text;
}

/** A bed with no clock of its own does not know for how long it was off. */
export function age(reading, t) {
  const all = Math.floor(Math.max(t - reading.t, 0) / 60);
  const [hours, minutes] = [Math.floor(all / 60), all % 60];
  if (!all) return reading.t < 0 ? "before restart" : "just now";
  const span = hours >= 10 ? `${hours} h` : hours ? `${hours} h ${`${minutes}`.padStart(2, "0")}` : `${minutes} min`;
  return `${reading.t < 0 ? "> " : ""}${span} ago`;
}
