// Heart rate variability: the figures, the tachogram, its spectrum and the Poincaré plot.
import { colour, element } from "/common/dom.js";
import { label, polyline, rule, sized } from "/common/pen.js";
import { dialog } from "./dialogs.js";
import { ink, line } from "./paper.js";
import { onResize, work } from "./setup.js";
import { clock, figures } from "./words.js";

const BANDS = [["LF", 0.04, 0.15, "qt"], ["HF", 0.15, 0.4, "pcg"]];
const TIME_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600];

export async function showHrv(path, lead, atS, isDemo) {
  const [body, closing] = [element("div", "hrv", element("p", "dim", "Finding the beats…")), new AbortController()];
  work("POST", `${path}/hrv`, { lead, at_s: atS }).then(
    (hrv) => fill(body, hrv, closing.signal),
    (error) => body.replaceChildren(element("p", "notice", error.message)),
  );
  await dialog(`Heart rate variability, lead ${lead}${isDemo ? " · DEMO" : ""}`, () => [body], [], "Close");
  closing.abort();
}

function fill(body, hrv, signal) {
  const rows = [
    ["Mean rate", hrv.mean_hr, "bpm", 0],
    ["SDNN", hrv.sdnn_ms, "ms", 1],
    ["RMSSD", hrv.rmssd_ms, "ms", 1],
    ["pNN50", hrv.pnn50_percent, "%", 1],
    ["LF", hrv.lf_ms2, "ms²", 0],
    ["HF", hrv.hf_ms2, "ms²", 0],
    ["LF/HF", hrv.lf_hf, "", 2],
    ["SD1", hrv.sd1_ms, "ms", 1],
    ["SD2", hrv.sd2_ms, "ms", 1],
  ].map(([name, value, unit, digits]) => [name, value?.toFixed(digits), unit]);
  const counts = `${clock(hrv.from_s)} to ${clock(hrv.to_s)}: ${hrv.intervals} normal intervals, and ${hrv.left_out} left out (grey).`;
  body.replaceChildren(element("dl", "figures tiles", ...figures(rows)), element("p", "dim", counts), element("p", "notice", hrv.notes.join(" ")));
  for (const plot of [tachogram, power, poincare]) {
    const canvas = body.appendChild(element("canvas"));
    onResize(canvas, () => plot(canvas, hrv), signal);
  }
}

/** Draws the frame, and returns the pen and the two scales. */
function axes(canvas, title, xs, ys, { spell = String, steps, square } = {}) {
  const [pen, left, top, foot] = [sized(canvas), 52, 28, canvas.clientHeight - 24];
  const right = square ? Math.min(canvas.clientWidth - 18, left + foot - top) : canvas.clientWidth - 18;
  const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
  const [x, y] = [scale(xs, left, right), scale(ys, foot, top)];
  for (const value of ticks(xs, (right - left) / 55, steps)) {
    rule(pen, "rule", x(value), top, 1, foot - top);
    label(pen, spell(value), x(value), foot + 16, "dim", "center");
  }
  for (const value of ticks(ys, (foot - top) / 32)) {
    rule(pen, "rule", left, y(value), right - left, 1);
    label(pen, String(value), left - 6, y(value) + 4, "dim", "right");
  }
  label(pen, title, 10, 17, "white");
  return { pen, x, y };
}

function ticks([low, high], most, steps) {
  const least = (high - low) / Math.max(most, 1);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = (steps ?? [1, 2, 5, 10].map((each) => each * decade)).find((each) => each >= least) ?? least;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(9)));
}

function range({ rr_ms, normal }) {
  const used = rr_ms.filter((_, i) => normal[i]);
  const [low, high] = [Math.min(...used), Math.max(...used)];
  return [low - 0.15 * (high - low) - 10, high + 0.15 * (high - low) + 10];
}

function tachogram(canvas, hrv) {
  const [low, high] = range(hrv);
  const { pen, x, y } = axes(canvas, "RR interval, ms", [hrv.from_s, hrv.to_s], [low, high], { spell: clock, steps: TIME_STEPS_S });
  const at = (i) => x(hrv.from_s + hrv.t[i]);
  ink(pen, "ecg");
  polyline(pen, 0, hrv.t.length, at, (i) => (hrv.normal[i] ? y(hrv.rr_ms[i]) : NaN));
  hrv.rr_ms.forEach((ms, i) => {
    const size = hrv.normal[i] ? 2 : 4;
    rule(pen, hrv.normal[i] ? "ecg" : "dim", at(i) - size / 2, y(Math.min(Math.max(ms, low), high)) - size / 2, size, size);
  });
}

function power(canvas, { spectrum_hz: hz, spectrum_ms2_hz: density }) {
  const count = hz.filter((each) => each <= 0.5).length;
  const top = 1.1 * Math.max(...density.slice(0, count), 1);
  const { pen, x, y } = axes(canvas, count ? "Spectrum, ms²/Hz against Hz" : "Spectrum: too little unbroken rhythm", [0, 0.5], [0, top]);
  for (const [name, from, to, shade] of BANDS) {
    pen.fillStyle = `${colour(shade)}24`;
    pen.fillRect(x(from), y(top), x(to) - x(from), y(0) - y(top));
    label(pen, name, x(to) - 6, y(top) + 15, shade, "right");
  }
  ink(pen, "white", 1.5);
  polyline(pen, 0, count, (i) => x(hz[i]), (i) => y(density[i]));
}

function poincare(canvas, hrv) {
  const [low, high] = range(hrv);
  const { pen, x, y } = axes(canvas, "Poincaré: next interval against this, ms", [low, high], [low, high], { square: true });
  ink(pen, "faint", 1);
  line(pen, [x(low), y(low)], [x(high), y(high)]);
  pen.globalAlpha = 0.6;
  hrv.rr_ms.forEach((ms, i) => hrv.normal[i] && hrv.normal[i + 1] && rule(pen, "ecg", x(ms) - 1, y(hrv.rr_ms[i + 1]) - 1, 3, 3));
}
