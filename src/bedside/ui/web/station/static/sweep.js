import { colour, element, setData, setText } from "/common/dom.js";
import { polyline, rule, sized } from "/common/pen.js";
import { lookOf } from "./channels.js";
import { extremes } from "./ring-buffer.js";

const PX_PER_S = 94.5; // 25 mm/s at the 96 dpi that CSS assumes
const SPAN_S = [4, 12]; // a small tile still shows a few beats
const SPARE_S = 0.15; // points come in bursts; one of those and this much in hand keep the sweep smooth
const STALE_MS = 2500; // a trace that has stopped must not pass for a live one
const ERASER_PX = 12;
const SPANS_MV = [1.5, 2, 3, 4, 6, 8, 12, 20]; // with less, the noise of an asystole would look like a rhythm
const REFIT_MS = 1000;
const FRAME_MS = 30;
const PULSE_PX = 10;
const MOST_SPAN_S = 30; // what a buffer keeps

const onScreen = new Set();
const sweeps = new WeakMap();
const sight = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    onScreen[isIntersecting ? "add" : "delete"](sweeps.get(target));
    sweeps.get(target).clear();
  }
});
const sizes = new ResizeObserver((entries) => entries.forEach(({ target }) => sweeps.get(target).resize()));

let drawnMs = 0;
requestAnimationFrame(function frame(nowMs) {
  requestAnimationFrame(frame);
  if (nowMs - drawnMs < FRAME_MS) return;
  for (const sweep of onScreen) sweep.draw(nowMs, (nowMs - drawnMs) / 1000);
  drawnMs = nowMs;
});

/** One lane of live trace. Only the columns that the eraser has passed are drawn again. */
export class Sweep {
  #canvas = element("canvas");
  #name = element("b");
  #note = element("span", "lane-note");
  #bar = element("i", "lane-bar");
  #pen = null;
  #width = 0;
  #height = 0;
  #buffer = null;
  #look = lookOf(null);
  #pulses = new Set(); // the times of a pacemaker's
  #cursor = null;
  #fit = null;
  #fittedMs = 0;

  node = element("div", "lane", this.#canvas, this.#name, this.#bar, this.#note);

  constructor() {
    sweeps.set(this.node, this);
    sight.observe(this.node);
    sizes.observe(this.node);
  }

  close() {
    sight.unobserve(this.node);
    sizes.unobserve(this.node);
    onScreen.delete(this);
  }

  /** With no buffer, the lane is empty but for the note. */
  show(channel, buffer, note) {
    if (buffer && performance.now() - buffer.fedMs > STALE_MS) [buffer, note] = [null, "No waveform"];
    this.#look = lookOf(channel);
    setData(this.node, "look", this.#look.colour);
    this.#bar.hidden = !buffer || !this.#look.inMv;
    setText(this.#name, channel?.name ?? "");
    setText(this.#note, buffer ? "" : note);
    if (buffer === this.#buffer) return;
    [this.#buffer, this.#fit] = [buffer, null];
    this.#pulses.clear();
    this.clear();
  }

  markPulses(times) {
    for (const t of onScreen.has(this) ? times : []) this.#pulses.add(t);
  }

  resize() {
    [this.#width, this.#height] = [this.#canvas.clientWidth, this.#canvas.clientHeight];
    this.#pen = sized(this.#canvas, this.#width, this.#height);
    this.#fit = null;
    this.clear();
  }

  clear() {
    this.#cursor = null;
    this.#pen?.clearRect(0, 0, this.#width, this.#height);
  }

  draw(nowMs, elapsedS) {
    const buffer = this.#buffer;
    if (!buffer || !this.#width) return;
    const usualS = Math.min(Math.max(this.#width / PX_PER_S, SPAN_S[0]), SPAN_S[1]);
    const spanS = Math.min(usualS * (this.#look.slower ?? 1), MOST_SPAN_S);
    const span = Math.round(spanS * buffer.rate);
    const behindS = (buffer.end - this.#cursor) / buffer.rate;
    const wantedS = buffer.burstS + SPARE_S;
    let from = this.#cursor;
    if (from === null || behindS < 0 || behindS > 2) {
      [from, this.#cursor] = [null, buffer.end - wantedS * buffer.rate];
    } else {
      const pace = 1 + (behindS - wantedS) / 2; // follows the bed's clock, not ours
      this.#cursor = Math.min(buffer.end, from + elapsedS * buffer.rate * pace);
    }
    if (this.#refit(nowMs, span) || from === null) {
      this.#pen.clearRect(0, 0, this.#width, this.#height);
      from = this.#cursor - span * (1 - ERASER_PX / this.#width);
    }
    // A stretch may cross the right edge, and so may the eraser ahead of it.
    for (let lap = Math.floor(from / span); lap <= Math.floor(this.#cursor / span) + 1; lap++) {
      this.#paint(from, this.#cursor, (i) => (i / span - lap) * this.#width, span);
    }
    this.#paintPulses(span);
  }

  /** They are told up to a second after their part of the trace, and so are drawn over it. */
  #paintPulses(span) {
    for (const t of this.#pulses) {
      const i = t * this.#buffer.rate;
      const behindPx = ((this.#cursor - i) / span) * this.#width;
      if (behindPx > this.#width - ERASER_PX - 2) this.#pulses.delete(t);
      else if (behindPx > 0) rule(this.#pen, "white", ((i / span) % 1) * this.#width, this.#height - PULSE_PX, 2, PULSE_PX);
    }
  }

  #paint(from, to, x, span) {
    const [pen, { middle, range }] = [this.#pen, this.#fit];
    const left = Math.floor(x(from)) - 2;
    const width = Math.ceil(x(to)) + ERASER_PX - left;
    if (left > this.#width || left + width < 0) return;
    const y = (i) => this.#height * Math.min(Math.max(0.5 - (this.#buffer.at(i) - middle) / range, 0.005), 0.995);
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, width, this.#height);
    pen.clip();
    pen.clearRect(left, 0, width, this.#height);
    pen.strokeStyle = colour(this.#look.colour);
    pen.lineWidth = this.#height > 130 ? 2 : 1.5;
    polyline(pen, Math.floor(from - (6 * span) / this.#width), Math.floor(to), x, y);
    pen.restore();
  }

  /** Whether the scale changed. It holds while the trace fits, so that stray beats do not pump it. */
  #refit(nowMs, span) {
    const old = this.#fit;
    if (this.#look.fit) return (this.#fit = this.#look.fit) !== old;
    if (old && nowMs - this.#fittedMs < REFIT_MS) return false;
    this.#fittedMs = nowMs;
    const [low, high] = extremes((i) => this.#buffer.at(i), this.#buffer.end - 1.5 * span, this.#buffer.end);
    const needed = 1.15 * (high - low);
    const range = this.#look.inMv ? (SPANS_MV.find((mv) => mv >= needed) ?? SPANS_MV.at(-1)) : 1.3 * needed || 1;
    const fits = old && Math.max(high - old.middle, old.middle - low) <= old.range / 2;
    if (fits && range > old.range / 2) return false;
    this.#fit = { middle: (low + high) / 2, range };
    this.#bar.style.height = `${100 / range}%`;
    return true;
  }
}
