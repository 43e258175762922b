import { colour, element } from "/common/dom.js";
import { label, polyline, rule, sized } from "/common/pen.js";
import { lookOf } from "./channels.js";
import { extremes } from "./ring-buffer.js";

// For a width of at least so many pixels: the seconds in a row, and the least height of a lead. Other waves get half.
const ROWS = [{ widthPx: 560, s: 16, leadPx: 44 }, { widthPx: 460, s: 8, leadPx: 64 }, { widthPx: 0, s: 4, leadPx: 80 }];
const SQUARE = { s: 0.2, mv: 0.5 }; // as the large squares of ECG paper
const LONGEST_S = 32;
const LEAST_MV = 2;
const LABELS_PX = 18;
const PULSE_PX = 12;

/** A still picture of up to 32 seconds, in rows. Times count from the alarm if there is one, or from the end. */
export class Strip {
  #canvas = element("canvas");
  #note = element("p", "dim");
  #shown = null;

  node = element("div", "strip", this.#note, this.#canvas);

  constructor() {
    new ResizeObserver(() => this.#draw()).observe(this.node);
  }

  say(text) {
    [this.#shown, this.#note.textContent, this.#canvas.hidden] = [null, text, true];
  }

  show(signal, channels, alarmT = null) {
    if (!signal.traces.length) return this.say("The bed has no signal for this time.");
    const first = !this.#shown;
    [this.#shown, this.#note.textContent, this.#canvas.hidden] = [{ ...signal, channels, alarmT }, "", false];
    this.#draw(first);
  }

  #draw(scrolls = false) {
    if (!this.#shown || !this.node.clientWidth) return;
    const { traces, channels, alarmT } = this.#shown;
    const endS = Math.max(...traces.map((trace) => (trace.start + trace.points.length) / trace.points_per_s));
    const startS = Math.min(...traces.map((trace) => trace.start / trace.points_per_s));
    const { s: rowS, leadPx } = ROWS.find(({ widthPx }) => this.node.clientWidth >= widthPx);
    const rows = Math.max(Math.ceil(Math.min(endS - startS, LONGEST_S) / rowS), 1);
    const shares = traces.map((trace) => (lookOf(channels[trace.channel]).inMv ? 1 : 0.5));
    const lanes = shares.reduce((a, b) => a + b);
    const height = Math.max(this.node.clientHeight, rows * (2 * LABELS_PX + leadPx * lanes));
    this.#canvas.style.height = `${height}px`;
    const pen = sized(this.#canvas, this.node.clientWidth, height);
    const rowHeight = Math.min(height / rows, 2 * LABELS_PX + 200 * traces.length);
    for (let row = 0; row < rows; row++) {
      const box = { top: row * rowHeight, height: rowHeight, shares: shares.map((share) => share / lanes) };
      this.#drawRow(pen, endS - (rows - row) * rowS, rowS, box, alarmT ?? endS);
    }
    // The alarm's row matters most, or else the newest.
    const chosen = Math.min(rows - Math.ceil((endS - (alarmT ?? endS)) / rowS), rows - 1);
    if (scrolls) this.node.scrollTop = chosen * rowHeight - Math.max(this.node.clientHeight - rowHeight, 0);
  }

  #drawRow(pen, fromS, rowS, { top, height, shares }, zeroS) {
    const { traces, beats, pulses = [], channels, alarmT } = this.#shown;
    const width = this.node.clientWidth;
    const x = (t) => ((t - fromS) / rowS) * width;
    const [paperTop, paperHeight] = [top + LABELS_PX, height - 2 * LABELS_PX];
    for (let n = Math.ceil((fromS - zeroS) / SQUARE.s); x(zeroS + n * SQUARE.s) < width; n++) {
      const at = x(zeroS + n * SQUARE.s);
      pen.globalAlpha = n % 5 ? 0.5 : 1;
      rule(pen, "rule", at, paperTop, 1, paperHeight);
      if (n % (rowS > 8 ? 10 : 5) === 0 && at > 16 && at < width - 16) label(pen, `${n / 5} s`, at, top + height - 5, "faint", "center");
    }
    pen.globalAlpha = 1;
    let laneTop = paperTop;
    for (const [n, trace] of traces.entries()) {
      drawTrace(pen, trace, channels[trace.channel], x, laneTop, shares[n] * paperHeight, width);
      laneTop += shares[n] * paperHeight;
    }
    for (const t of pulses) rule(pen, "white", x(t), paperTop, 2, PULSE_PX);
    for (const beat of beats) label(pen, beat.paced ? "P" : beat.class, x(beat.t), top + 14, beat.class === "N" ? "faint" : "white", "center");
    if (alarmT !== null) rule(pen, "notice", Math.min(x(alarmT), x(alarmT) < width + 20 ? width - 2 : Infinity), paperTop, 2, paperHeight);
  }
}

function drawTrace(pen, { start, points, points_per_s }, channel, x, top, height, width) {
  const look = lookOf(channel);
  const at = (i) => points[i] ?? NaN;
  const [low, high] = extremes(at, 0, points.length);
  const range = Math.max(1.1 * (high - low), look.inMv ? LEAST_MV : (look.fit?.range ?? 1e-9));
  const y = (value) => top + height * (0.5 - (value - (low + high) / 2) / range);
  if (look.inMv) {
    const step = (SQUARE.mv / range) * height;
    pen.globalAlpha = 0.5;
    for (let row = 0; step > 4 && row < height; row += step) rule(pen, "rule", 0, top + row, width, 1);
    pen.globalAlpha = 1;
    rule(pen, "dim", 2, top + height / 2 - step, 2, 2 * step);
  }
  pen.strokeStyle = colour(look.colour);
  pen.lineWidth = 1.3;
  polyline(pen, 0, points.length, (i) => x((start + i) / points_per_s), (i) => y(at(i)));
  const name = `${channel?.name ?? ""}${look.inMv ? " · 1 mV" : ""}`;
  pen.globalAlpha = 0.8;
  rule(pen, "panel", 6, top + 1, pen.measureText(name).width + 4, 16);
  pen.globalAlpha = 1;
  label(pen, name, 8, top + 14);
}
