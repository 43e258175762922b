// The five marks of a beat, in the order in which they lie.
import { joined } from "./words.js";

export const POINTS = {
  p_on: { shade: "wave-p", side: 1, name: "P" },
  p_off: { shade: "wave-p", side: -1, name: "" },
  qrs_on: { shade: "wave-qrs", side: 1, name: "QRS" },
  qrs_off: { shade: "wave-qrs", side: -1, name: "" },
  t_off: { shade: "wave-t", side: -1, name: "T end" },
};
const SAME_BEAT_S = 0.08; // another stretch, or a later analysis, may place a beat a little differently
const APART_S = 0.004;

export const isOf = (mark, lead, beat) => mark.lead === lead && Math.abs(mark.beat_s - beat.t) < SAME_BEAT_S;

/** A lead's beats, with the marks that a person has moved. */
export function beatsOf({ found, markup }, lead) {
  return (found?.beats[lead] ?? []).map((beat) => {
    const moved = markup.value.moved.filter((mark) => isOf(mark, lead, beat));
    return { ...beat, ...Object.fromEntries(moved.map((mark) => [mark.point, mark.at_s])), moved: moved.map((mark) => mark.point) };
  });
}

/** The nearest time to `t`, in whole ms, that keeps the marks in order. */
export function inOrder(marks, point, t, least, most) {
  const names = Object.keys(POINTS);
  const known = (some) => some.map((name) => marks[name]).filter(Number.isFinite);
  const low = Math.max(least, ...known(names.slice(0, names.indexOf(point)))) + APART_S;
  const high = Math.min(most, ...known(names.slice(names.indexOf(point) + 1))) - APART_S;
  return low > high ? marks[point] : Math.round(1000 * Math.min(Math.max(t, low), high)) / 1000;
}

export function intervals({ p_on, qrs_on, qrs_off, t_off }) {
  const ms = (name, from, to) => Number.isFinite(from) && Number.isFinite(to) && `${name} ${Math.round(1000 * (to - from))}`;
  return joined(ms("PR", p_on, qrs_on), ms("QRS", qrs_on, qrs_off), ms("QT", qrs_on, t_off));
}
