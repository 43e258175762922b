import { colour, element } from "/common/dom.js";
import { label, rule, sized } from "/common/pen.js";
import { leadNames, limitOf, rowsOf } from "./measurements.js";
import { minute, sentence } from "./words.js";

const EVERY_MS = 5000;
// Span, and the step of its time axis.
const SPANS_S = { "15 min": [900, 120], "1 h": [3600, 600], "4 h": [14_400, 1800], "24 h": [86_400, 10_800] };
const LEAST_COLUMN_PX = 420;
const LEAD_TINTS = ["white", "faint"]; // after the first
// In pixels. More charts than fit go side by side, and then scroll. A narrow one has its name above and its own times.
const WIDE = { least: 54, left: 96, right: 44, above: 8, below: 8 };
const NARROW = { least: 132, left: 34, right: 34, above: 28, below: 22 };
const TIMES_PX = { height: 20, apart: 48 };

export class TrendsPanel {
  static past = true;

  #get;
  #canvas = element("canvas");
  #chart = element("div", "strip trends", this.#canvas);
  #note = element("span", "dim");
  #buttons = Object.keys(SPANS_S).map((name) => Object.assign(element("button", "", name), { onclick: () => this.#choose(name) }));
  #span = null;
  #bed = { limits: {}, channels: [] };
  #series = { step_s: 10, points: [] };
  #dueMs = 0;
  #endS = null; // of a past stay

  node = element("div", "stack", element("div", "bar", this.#note, ...this.#buttons), this.#chart);

  constructor(get) {
    this.#get = get;
    this.#choose("15 min");
    new ResizeObserver(() => this.#draw()).observe(this.#chart);
  }

  async show(bed) {
    this.#bed = bed;
    this.#endS = bed.to ?? null;
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = performance.now() + EVERY_MS;
    try {
      this.#series = await this.#get("trends", { span_s: this.#span[0] });
      this.#note.textContent = `Dashed lines are the ${bed.past ? "last" : "present"} limits. A band holds every value of its ten seconds.`;
    } catch (error) {
      this.#note.textContent = sentence(error.message);
    }
    this.#draw();
  }

  #choose(name) {
    [this.#span, this.#dueMs] = [SPANS_S[name], 0];
    for (const button of this.#buttons) button.ariaSelected = button.textContent === name;
  }

  #draw() {
    const [width, room] = [this.#chart.clientWidth, this.#chart.clientHeight];
    if (!width) return;
    const has = (key) => this.#bed.fitted?.includes(key) || this.#series.points.some((point) => point[key] != null);
    const rows = rowsOf(this.#bed, has).filter(({ trend }) => trend);
    const fit = width < LEAST_COLUMN_PX ? NARROW : WIDE;
    const foot = fit === NARROW ? 0 : TIMES_PX.height;
    const needs = (count) => count * fit.least + foot;
    const columns = needs(rows.length) > room && width >= 2 * LEAST_COLUMN_PX ? 2 : 1;
    const count = Math.ceil(rows.length / columns);
    const height = Math.max(room, needs(count));
    this.#canvas.style.height = `${height}px`;
    const pen = sized(this.#canvas, width, height);
    const [[spanS, tickS], nowS] = [this.#span, this.#endS ?? Date.now() / 1000];
    const each = (height - foot) / count;
    for (let column = 0; column < columns; column++) {
      const [left, right] = [(column * width) / columns + fit.left, ((column + 1) * width) / columns - fit.right];
      const x = (time) => right - ((nowS - time) / spanS) * (right - left);
      const stepS = tickS * Math.ceil(TIMES_PX.apart / Math.max(x(tickS) - x(0), 1));
      const drawTimes = (top, bottom) => {
        for (let time = Math.ceil((nowS - spanS) / stepS) * stepS; time < nowS; time += stepS) {
          rule(pen, "rule", x(time), top, 1, bottom - top);
          label(pen, minute(time), x(time), bottom + 16, "dim", "center");
        }
      };
      if (foot) drawTimes(0, height - foot);
      rows.slice(column * count, (column + 1) * count).forEach((row, n) => {
        const box = { left, right, top: n * each + fit.above, height: each - fit.above - fit.below };
        if (!foot) drawTimes(box.top, box.top + box.height);
        this.#drawChart(pen, row, x, box, fit);
      });
    }
  }

  #drawChart(pen, row, x, box, fit) {
    const { key, shape, trend: [usualLow, usualHigh, step] } = row;
    const points = this.#series.points.filter((point) => point[key] != null && x(point.time) >= box.left);
    const numbers = (point) => (shape === "reading" ? row.parts.map((part) => point[key][part.key]) : [point[key]].flat());
    const band = (point) => (row.extremes ? [point[`${key}_min`], point[`${key}_max`]] : numbers(point).filter(Number.isFinite));
    const lines = ["low", "high"].map((side) => this.#bed.limits[limitOf(row, side)]).filter(Number.isFinite);
    const rounded = (value, towards) => Number((towards(Number((value / step).toFixed(3))) * step).toFixed(3));
    const least = rounded(Math.min(usualLow, ...lines, ...points.map((point) => Math.min(...band(point)))), Math.floor);
    const most = rounded(Math.max(usualHigh, ...lines, ...points.map((point) => Math.max(...band(point)))), Math.ceil);
    const y = (value) => box.top + (box.height * (most - value)) / (most - least);
    for (const value of [least, most]) {
      rule(pen, "rule", box.left, y(value), box.right - box.left, 1);
      label(pen, `${value}`, box.left - 6, y(value) + 4, "faint", "right");
    }
    const tint = (n) => (shape === "leads" && n ? LEAD_TINTS[Math.min(n, LEAD_TINTS.length) - 1] : key);
    const names = shape === "leads" ? leadNames(this.#bed).slice(0, 2).map((name) => `${row.label} ${name}`) : [];
    (names.length ? names : [row.label]).forEach((name, n, { length }) => {
      if (fit === NARROW) label(pen, name, box.left + 70 * n, box.top - 8, tint(n));
      else label(pen, name, box.left - fit.left, box.top + box.height / 2 + 4 + 16 * (n - (length - 1) / 2), tint(n));
    });
    for (const value of lines) {
      for (let at = box.left; at < box.right; at += 10) rule(pen, "faint", at, y(value), 5, 1);
      label(pen, `${value}`, box.right + 6, y(value) + 4);
    }
    // A mark for each step and no line between them, so that a gap stays a gap.
    const width = Math.max(x(this.#series.step_s) - x(0), shape === "reading" ? 6 : 1);
    for (const point of points) {
      const [at, wide] = [x(point.time), shape === "reading" ? width : Math.min(width, Math.max(box.right - x(point.time), 1))];
      const [low, high] = [Math.min(...band(point)), Math.max(...band(point))];
      [pen.fillStyle, pen.globalAlpha] = [colour(key), 0.35];
      if (shape !== "leads") pen.fillRect(at, y(high), wide, y(low) - y(high));
      pen.globalAlpha = 1;
      for (const [n, number] of [...numbers(point).entries()].reverse()) {
        pen.fillStyle = colour(tint(n));
        if (number != null) pen.fillRect(at, y(number) - 1, wide, 2.5);
      }
    }
  }
}
