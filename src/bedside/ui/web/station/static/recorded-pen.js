import { colour } from "/common/dom.js";
import { label, rule } from "/common/pen.js";
import { lookOf } from "./channels.js";
import { marked, sentence } from "./words.js";

const LEAST_MV = 1.5; // so that a flat line stays flat

export const tracesOf = (minutes, { name }) => minutes.flatMap(({ traces = [] }) => traces.filter((trace) => trace.name === name));

/** The middle and the range that hold the usual waves of these traces. An artefact does not count. */
export function fitOf(traces, channel) {
  const { fit, inMv } = lookOf(channel);
  if (fit) return fit;
  const [lows, highs] = [[], []];
  for (const { points, rate } of traces) {
    for (let i = 0; i < points.length; i += 2 * rate) {
      const known = points.subarray(i, i + 2 * rate).filter((point) => !Number.isNaN(point));
      if (known.length) [lows[lows.length], highs[highs.length]] = [Math.min(...known), Math.max(...known)];
    }
  }
  const usual = (values, sign) => sign * (Float32Array.from(values, (v) => sign * v).sort()[Math.floor(0.8 * values.length)] ?? 0);
  const [low, high] = [usual(lows, -1), usual(highs, 1)];
  return { middle: (low + high) / 2, range: Math.max(1.15 * (high - low), inMv ? LEAST_MV : 1e-9) };
}

/**
 * One channel from `from` to `to`, in a box of `top` and `height`. The pen lifts at a gap, which is shaded.
 * What has not been fetched says so: it must not pass for a gap, nor either of them for a flat line.
 */
export function drawChannel(pen, minutes, channel, { from, to, x, y, top, height }) {
  let covered = from;
  const blank = (until, words) => {
    const [left, right] = [x(covered), x(Math.min(until, to))];
    if (right - left >= 1) {
      pen.globalAlpha = 0.6;
      if (words === "no signal") rule(pen, "key", left, top + 1, Math.round(right - left), height - 2);
      pen.globalAlpha = 1;
      const room = right - left > pen.measureText(words).width + 8;
      if (room) label(pen, words, (left + right) / 2, top + height / 2 + 4, /^(no signal|loading)/.test(words) ? "dim" : "notice", "center");
    }
    covered = Math.max(covered, until);
  };
  const path = new Path2D();
  let down = false;
  for (const minute of minutes) {
    if (!minute.traces) {
      blank(minute.from, "no signal");
      blank(minute.to, minute.error ? sentence(minute.error) : "loading…");
      down = false;
    }
    for (const { from: start, rate, points } of tracesOf([minute], channel)) {
      const stop = Math.min(points.length, Math.ceil((to - start) * rate) + 1);
      for (let i = Math.max(0, Math.floor((from - start) * rate)); i < stop; i++) {
        if (Number.isNaN(points[i])) continue;
        const time = start + i / rate;
        if (time - covered > 1.6 / rate) [down] = [false, blank(time, "no signal")];
        path[down ? "lineTo" : "moveTo"](x(time), y(points[i]));
        [down, covered] = [true, Math.max(time, from)];
      }
    }
    if (minute.grows && minute.traces) blank(minute.to, "loading…");
  }
  blank(to, "no signal");
  pen.strokeStyle = colour(lookOf(channel).colour);
  pen.stroke(path);
}

/** The episodes, as bars along `top`, each named where it begins or comes into this range. */
export function drawMarks(pen, marks, { from, to, x, top }) {
  const shown = marks.filter((mark) => mark.from < to && mark.to >= from).sort((a, b) => a.rank - b.rank);
  for (const mark of shown.toReversed()) {
    const [left, right] = [x(Math.max(mark.from, from)), x(Math.min(mark.to, to))];
    rule(pen, mark.priority, left, top, Math.max(Math.round(right - left), 3), 3);
  }
  const taken = []; // the gravest name gets its own place, and a lesser one moves on to the right
  for (const mark of shown) {
    if (mark.from < from && mark.priority !== "high" && to - from > 15) continue; // it would cover every line
    const width = pen.measureText(marked(mark)).width + 6;
    let at = Math.max(Math.min(x(mark.from), x(to) - width), x(from));
    for (const [left, right] of taken.sort((a, b) => a[0] - b[0])) if (at < right && at + width > left) at = right + 2;
    taken.push([at, at + width]);
    rule(pen, mark.priority, at, top, width, 15);
    label(pen, marked(mark), at + 3, top + 12, mark.priority === "high" ? "white" : "black");
  }
}
