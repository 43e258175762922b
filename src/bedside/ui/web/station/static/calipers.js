import { element, setText } from "/common/dom.js";
import { label, rule, sized } from "/common/pen.js";
import { lookOf } from "./channels.js";
import { printLink } from "./print.js";
import { drawChannel, drawMarks, fitOf, tracesOf } from "./recorded-pen.js";
import { clock, day } from "./words.js";

const MM_PX = [2, 3, 4, 6, 8, 12, 16]; // of the paper, which keeps its 25 mm/s and 10 mm/mV
const HEAD_PX = 34;
const FOOT_PX = 18;
const GRIP_PX = 14;
const STEP_S = 0.004;
const HINT = "Drag across the trace to measure.";

const button = (text, title, onclick) => Object.assign(element("button", "", text), { title, ariaLabel: title, onclick });

/** Some seconds of the recording on ECG paper, with calipers. */
export class CaliperView {
  #recorded;
  #canvas = Object.assign(element("canvas"), { tabIndex: 0, ariaLabel: "Enlarged signal with calipers" });
  #paper = element("div", "paper", this.#canvas);
  #reading = Object.assign(element("output", "reading one-line"), { role: "status" });
  #print;
  #zoom = 2;
  #middle = 0;
  #legs = null; // two of {time, y}; `y` is in mm from the top
  #held = 1;

  constructor(recorded, get, onBack) {
    this.#recorded = recorded;
    this.#print = printLink("Print strip", get, "strip");
    const tools = [
      button("← Lines", "Back to the lines", () => onBack(this.#middle)),
      button("◀", "Earlier", () => this.#move(-0.5)),
      button("▶", "Later", () => this.#move(0.5)),
      button("−", "Zoom out", () => this.#magnify(-1)),
      button("+", "Zoom in", () => this.#magnify(1)),
    ];
    this.node = element("div", "stack calipers", element("div", "bar", ...tools, this.#reading, this.#print.node), this.#paper);
    this.#canvas.onpointerdown = (event) => this.#grip(event);
    this.#canvas.onpointermove = (event) => this.#canvas.hasPointerCapture(event.pointerId) && this.#place(event);
    this.#canvas.onkeydown = (event) => this.#nudge(event);
    new ResizeObserver(() => this.draw()).observe(this.#paper);
  }

  open(time) {
    [this.#middle, this.#legs] = [time, null];
    this.draw();
    this.#canvas.focus({ preventScroll: true });
  }

  get #mm() {
    return MM_PX[this.#zoom];
  }

  get #lengthS() {
    return this.#paper.clientWidth / (25 * this.#mm);
  }

  get #from() {
    return this.#middle - this.#lengthS / 2;
  }

  draw() {
    const [width, mm, recorded] = [this.#paper.clientWidth, this.#mm, this.#recorded];
    if (!width) return;
    const [from, to] = [this.#from, this.#from + this.#lengthS];
    recorded.want([[from, to], [from - 20, to + 20]]);
    const minutes = recorded.between(from, to);
    const x = (time) => (time - from) * 25 * mm;
    const lanes = this.#lanes(minutes);
    const height = Math.max(lanes.at(-1).top + lanes.at(-1).height + FOOT_PX, this.#paper.clientHeight);
    this.#canvas.style.height = `${height}px`;
    const pen = sized(this.#canvas, width, height);
    drawPaper(pen, { from, to, x, mm, width, height });
    pen.lineWidth = 1.5;
    for (const { channel, top, height, y } of lanes) {
      drawChannel(pen, minutes, channel, { from, to, x, y, top, height });
      label(pen, `${channel.name}${lookOf(channel).inMv ? " · 1 mV" : ""}`, 8, top + 14, "white");
      if (lookOf(channel).inMv) rule(pen, "white", 2, top + 2, 2, 10 * mm);
    }
    for (const beat of minutes.flatMap(({ beats = [] }) => beats)) {
      label(pen, beat.class, x(beat.time), HEAD_PX - 4, beat.class === "N" ? "faint" : "white", "center");
    }
    drawMarks(pen, recorded.marks, { from, to, x, top: 0 });
    this.#drawLegs(pen, x, lanes, height);
    const begins = Math.min(from, this.#middle - 5);
    this.#print.aim({ from: begins.toFixed(2), to: (begins + 10 * Math.max(Math.round(this.#lengthS / 10), 1)).toFixed(2) });
  }

  #lanes(minutes) {
    const { channels } = this.#recorded;
    let top = HEAD_PX;
    return (channels.length ? channels : [{ name: "", kind: "ecg" }]).map((channel) => {
      const { middle, range } = fitOf(tracesOf(minutes, channel), channel);
      const { inMv } = lookOf(channel);
      const height = this.#mm * (inMv ? 5 * Math.min(Math.max(Math.ceil(2 * range), 4), 12) : 10);
      const [centre, scale] = [top + height / 2, inMv ? 10 * this.#mm : height / range];
      top += height;
      return { channel, top: top - height, height, y: (value) => centre - (value - middle) * scale };
    });
  }

  #drawLegs(pen, x, lanes, height) {
    const at = `${day(this.#middle)} ${clock(this.#middle)}`;
    if (!this.#legs) return setText(this.#reading, `${at} · ${HINT}`);
    const [a, b] = this.#legs;
    for (const leg of this.#legs) {
      rule(pen, "notice", x(leg.time), HEAD_PX, 1, height - HEAD_PX - FOOT_PX);
      rule(pen, "notice", x(leg.time) - 8, leg.y * this.#mm, 17, 1);
    }
    rule(pen, "notice", Math.min(x(a.time), x(b.time)), a.y * this.#mm, Math.abs(x(b.time) - x(a.time)), 1);
    const ms = Math.round(1000 * Math.abs(b.time - a.time));
    const [first, second] = this.#legs.map(({ y }) => lanes.find(({ top, height }) => top <= y * this.#mm && y * this.#mm <= top + height));
    const mv = first && first === second && lookOf(first.channel).inMv && `${(Math.abs(a.y - b.y) / 10).toFixed(2)} mV`;
    setText(this.#reading, [`${ms} ms`, ms >= 150 && `${Math.round(60_000 / ms)} /min`, mv].filter(Boolean).join(" · "));
  }

  #legAt({ offsetX, offsetY }) {
    return { time: this.#from + offsetX / (25 * this.#mm), y: offsetY / this.#mm };
  }

  /** A press near a leg takes hold of it, and any other begins anew. */
  #grip(event) {
    const leg = this.#legAt(event);
    const away = (this.#legs ?? []).map(({ time }) => Math.abs(time - leg.time) * 25 * this.#mm);
    if (Math.min(...away) < GRIP_PX) this.#held = away.indexOf(Math.min(...away));
    else [this.#legs, this.#held] = [[leg, leg], 1];
    this.#canvas.setPointerCapture(event.pointerId);
    this.#place(event);
  }

  #place(event) {
    this.#legs[this.#held] = this.#legAt(event);
    this.draw();
  }

  #nudge(event) {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!way) return;
    event.preventDefault();
    if (!this.#legs) return this.#move(way / 4);
    this.#legs[this.#held] = { ...this.#legs[this.#held], time: this.#legs[this.#held].time + way * STEP_S };
    this.draw();
  }

  #move(share) {
    const { first, last } = this.#recorded;
    this.#middle = Math.min(Math.max(this.#middle + share * this.#lengthS, first), last);
    this.draw();
  }

  #magnify(steps) {
    this.#zoom = Math.min(Math.max(this.#zoom + steps, 0), MM_PX.length - 1);
    if (this.#legs) {
      this.#middle = (this.#legs[0].time + this.#legs[1].time) / 2;
    }
    this.draw();
  }
}

function drawPaper(pen, { from, to, x, mm, width, height }) {
  const every = mm >= 4 ? 1 : 5;
  for (let n = Math.ceil((25 * from) / every) * every; n < 25 * to; n += every) {
    pen.globalAlpha = n % 5 ? 0.35 : 1;
    rule(pen, "rule", x(n / 25), HEAD_PX, 1, height - HEAD_PX - FOOT_PX);
    if (n % (mm >= 4 ? 25 : 50) === 0) label(pen, clock(n / 25), x(n / 25), height - 4, "dim", "center");
  }
  for (let n = 0; HEAD_PX + n * mm < height - FOOT_PX; n += every) {
    pen.globalAlpha = n % 5 ? 0.35 : 1;
    rule(pen, "rule", 0, HEAD_PX + n * mm, width, 1);
  }
  pen.globalAlpha = 1;
}
