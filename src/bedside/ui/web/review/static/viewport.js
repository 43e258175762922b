// Which part of the paper is on the screen. A zoom enlarges the paper, so its squares stay square.
import { GUTTER_PX } from "./spectrum.js";

const [LONGEST_S, MOST_PX_PER_MM, LEAST_PX_PER_MM] = [60, 60, 1];
const FOOT_PX = 20; // for the times

export const clamp = (value, least, most) => Math.max(Math.min(value, most), least);

export class Viewport {
  fromS = 0;
  top = 0;
  pxPerMm = 4;
  mmPerS = 25;
  mmPerMv = 10;
  leads = [];

  constructor(canvas, durationS) {
    Object.assign(this, { canvas, durationS });
  }

  get width() {
    return Math.max(this.canvas.clientWidth - GUTTER_PX, 1);
  }

  get height() {
    return this.canvas.clientHeight - FOOT_PX;
  }

  get pxPerS() {
    return this.pxPerMm * this.mmPerS;
  }

  get spanS() {
    return this.width / this.pxPerS;
  }

  get toS() {
    return this.fromS + this.spanS;
  }

  /** A whole number of large squares, so that every baseline lies on a bold line. */
  get lanePx() {
    const square = 5 * this.pxPerMm;
    const least = Math.ceil((this.leads.length > 3 ? 0.4 : 0.8) * Math.max(this.mmPerMv, 5));
    return square * Math.max(least, Math.floor(this.height / this.leads.length / square));
  }

  get paperPx() {
    return this.lanePx * (this.leads.length + (this.leads.length > 3 ? 0.4 : 0));
  }

  x = (t) => GUTTER_PX + (t - this.fromS) * this.pxPerS;
  time = (x) => this.fromS + (x - GUTTER_PX) / this.pxPerS;
  y = (lead, mv = 0) => this.#offset + (this.leads.indexOf(lead) + 0.55) * this.lanePx - mv * this.mmPerMv * this.pxPerMm;
  mv = (lead, y) => (this.y(lead) - y) / (this.mmPerMv * this.pxPerMm);
  leadAt = (y) => this.leads[clamp(Math.floor((y - this.#offset) / this.lanePx), 0, this.leads.length - 1)];

  get #offset() {
    return (this.paperPx - this.lanePx * this.leads.length) / 2 - this.top;
  }

  pan(dx, dy) {
    this.fromS += dx / this.pxPerS;
    this.top += dy;
    this.settle();
  }

  /** What is at (x, y) stays there. */
  zoom(factor, x = GUTTER_PX + this.width / 2, y = this.height / 2) {
    const lead = this.leadAt(y);
    const [t, mv] = [this.time(x), this.mv(lead, y)];
    this.pxPerMm *= factor;
    this.settle();
    this.pan(this.x(t) - x, this.y(lead, mv) - y);
  }

  centre(t, lead) {
    this.pan(this.x(t) - GUTTER_PX - this.width / 2, this.y(lead) - this.height / 2);
  }

  settle() {
    const least = Math.max(this.width / this.mmPerS / LONGEST_S, LEAST_PX_PER_MM);
    this.pxPerMm = clamp(this.pxPerMm, least, MOST_PX_PER_MM);
    this.fromS = clamp(this.fromS, 0, this.durationS - this.spanS);
    this.top = clamp(this.top, 0, this.paperPx - this.height);
  }
}
