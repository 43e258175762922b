import { colour, element } from "/common/dom.js";
import { label, rule, sized } from "/common/pen.js";
import { minute, sentence } from "./words.js";

const EVERY_MS = 5000;
// Span, and the step of its time axis.
const SPANS_S = { "15 min": [900, 120], "1 h": [3600, 600], "4 h": [14_400, 1800], "24 h": [86_400, 10_800] };
const CHARTS = [
  { name: "HR", key: "hr", low: "hr_min", high: "hr_max", tint: "ecg", limits: ["hr_low", "hr_high"], usual: [40, 140], step: 20 },
  { name: "QTc", key: "qtc_ms", tint: "qt", limits: ["qtc_high_ms"], usual: [350, 550], step: 50 },
  { name: "Temp", key: "temp_c", tint: "temp", limits: ["temp_low_c", "temp_high_c"], usual: [34, 40], step: 1 },
];
const MARGIN_PX = { left: 96, right: 44, bottom: 20, between: 16 };

export class TrendsPanel {
  static past = true;

  #get;
  #canvas = element("canvas");
  #chart = element("div", "strip", this.#canvas);
  #note = element("span", "dim");
  #buttons = Object.keys(SPANS_S).map((name) => Object.assign(element("button", "", name), { onclick: () => this.#choose(name) }));
  #span = null;
  #limits = {};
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
    this.#limits = bed.limits;
    this.#endS = bed.to ?? null;
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = performance.now() + EVERY_MS;
    try {
      this.#series = await this.#get("trends", { span_s: this.#span[0] });
      this.#note.textContent = `Dashed lines are the ${bed.past ? "last" : "present"} limits. The band holds every heart rate.`;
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
    const [width, height] = [this.#chart.clientWidth, this.#chart.clientHeight];
    if (!width) return;
    this.#canvas.style.height = `${height}px`;
    const pen = sized(this.#canvas, width, height);
    const [[spanS, tickS], nowS] = [this.#span, this.#endS ?? Date.now() / 1000];
    const [left, right] = [MARGIN_PX.left, width - MARGIN_PX.right];
    const x = (time) => right - ((nowS - time) / spanS) * (right - left);
    for (let time = Math.ceil((nowS - spanS) / tickS) * tickS; time < nowS; time += tickS) {
      rule(pen, "rule", x(time), 0, 1, height - MARGIN_PX.bottom);
      label(pen, minute(time), x(time), height - 4, "dim", "center");
    }
    const each = (height - MARGIN_PX.bottom) / CHARTS.length;
    CHARTS.forEach((chart, n) => {
      this.#drawChart(pen, chart, x, { left, right, top: n * each + MARGIN_PX.between / 2, height: each - MARGIN_PX.between });
    });
  }

  #drawChart(pen, { name, key, low = key, high = key, tint, limits, usual, step }, x, box) {
    const points = this.#series.points.filter((point) => point[key] !== null && x(point.time) >= box.left);
    const lines = limits.map((limit) => this.#limits[limit]).filter(Number.isFinite);
    const least = Math.floor(Math.min(usual[0], ...lines, ...points.map((point) => point[low])) / step) * step;
    const most = Math.ceil(Math.max(usual[1], ...lines, ...points.map((point) => point[high])) / step) * step;
    const y = (value) => box.top + (box.height * (most - value)) / (most - least);
    for (const value of [least, most]) {
      rule(pen, "rule", box.left, y(value), box.right - box.left, 1);
      label(pen, `${value}`, box.left - 6, y(value) + 4, "faint", "right");
    }
    label(pen, name, 0, box.top + box.height / 2 + 4, tint);
    for (const value of lines) {
      for (let at = box.left; at < box.right; at += 10) rule(pen, "faint", at, y(value), 5, 1);
      label(pen, `${value}`, box.right + 6, y(value) + 4);
    }
    // A mark for each step and no line between them, so that a gap stays a gap.
    const width = Math.max(x(this.#series.step_s) - x(0), 1);
    pen.fillStyle = colour(tint);
    for (const point of points) {
      const [at, wide] = [x(point.time), Math.min(width, Math.max(box.right - x(point.time), 1))];
      pen.globalAlpha = 0.35;
      pen.fillRect(at, y(point[high]), wide, y(point[low]) - y(point[high]));
      pen.globalAlpha = 1;
      pen.fillRect(at, y(point[key]) - 1, wide, 2.5);
    }
  }
}
