// The averaged beat of one lead. Its marks can be moved, added and taken away.
import { element, setText } from "/common/dom.js";
import { label, sized } from "/common/pen.js";
import { grid, ink, line, tag, trace } from "./paper.js";
import { dragging } from "./pointer.js";
import { inOrder, intervals, POINTS } from "./waves.js";

const [MM_PER_S, GAINS, REACH_PX] = [50, [40, 20, 10, 5, 2.5], 9];
// Where a wave that was not found is first put, in seconds; the QRS lies at 0.45.
const WAVES = { P: { p_on: 0.25, p_off: 0.35 }, QRS: { qrs_on: 0.41, qrs_off: 0.5 }, T: { t_off: 0.8 } };

export class AverageBeat {
  #part;
  #scene;
  #onCorrect;
  #boxes;
  #dragged = null;

  constructor(part, scene, onCorrect) {
    [this.#part, this.#scene, this.#onCorrect] = [part, scene, onCorrect];
    this.#boxes = Object.entries(WAVES).map(([name, usual]) => {
      const box = Object.assign(element("input"), { type: "checkbox", onchange: () => this.#toggle(usual, box.checked) });
      part.waves.append(Object.assign(element("label", "inline", box, name), { title: `Whether this beat has a ${name} wave` }));
      return [box, Object.keys(usual)];
    });
    dragging(part.average, (x) => this.#grab(x));
  }

  get #beat() {
    return this.#scene.found?.averages[this.#scene.lead];
  }

  /** The server's, unless this page knows newer ones. */
  get #marks() {
    const { markup, found, lead } = this.#scene;
    const own = markup.value.corrections.findLast((each) => each.start_s === found.from_s);
    return this.#dragged ?? (own?.lead === lead ? own.marks : this.#beat.marks);
  }

  /** Leads taken together share their marks. Of several takes, the figures above are the median. */
  get #whose() {
    const { found, lead } = this.#scene;
    const all = Object.values(found.averages);
    const together = all.filter((each) => each.take === this.#beat.take).length;
    if (together < all.length) return together > 1 ? "This take: " : `${lead} alone: `;
    return together > 1 ? "All leads: " : "";
  }

  get #lengthS() {
    return this.#beat.samples_mv.length / this.#beat.rate_hz;
  }

  #x = (t) => (t / this.#lengthS) * this.#part.average.clientWidth;

  draw() {
    const [{ average: canvas, averaged }, beat, { lead, found }] = [this.#part, this.#beat, this.#scene];
    const [pen, width, height] = [sized(canvas), canvas.clientWidth, canvas.clientHeight];
    setText(averaged, beat ? `${lead}, ${beat.beats} beats` : lead);
    for (const [box, points] of this.#boxes) {
      [box.disabled, box.checked] = [!beat, Boolean(beat) && points.some((point) => this.#marks[point] !== null)];
    }
    if (!beat) return label(pen, found ? "Too few like beats in this lead" : "", width / 2, height / 2, "faint", "center");
    const mm = width / this.#lengthS / MM_PER_S;
    const [low, high] = [Math.min(...beat.samples_mv), Math.max(...beat.samples_mv)];
    const gain = GAINS.slice(1).find((each) => (high - low) * each * mm < height - 50) ?? GAINS.at(-1);
    const base = height / 2 + ((high + low) / 2) * gain * mm;
    grid(pen, [0, 0, width, height], mm, 0, base);
    ink(pen, "ink", 1.7);
    trace(pen, { first_s: 0, step_s: 1 / beat.rate_hz, mv: beat.samples_mv }, this.#x, (mv) => base - mv * gain * mm);
    for (const [point, { shade, side, name }] of Object.entries(POINTS)) {
      if (this.#marks[point] === null) continue;
      const x = this.#x(this.#marks[point]);
      if (name) tag(pen, name, x + 2 * side, 14, shade, side > 0 ? "left" : "right");
      ink(pen, shade, 1.2);
      line(pen, [x, 20], [x, height - 22]);
      line(pen, [x, 20], [x + 7 * side, 26], [x, 32]);
      pen.fill();
    }
    tag(pen, this.#whose + intervals(this.#marks), 4, height - 5);
    tag(pen, `${MM_PER_S} mm/s, ${gain} mm/mV`, width, height - 21, "faint", "right");
  }

  #grab(x) {
    if (!this.#beat) return;
    const marks = this.#marks;
    const away = (point) => Math.abs(this.#x(marks[point]) - x);
    const near = Object.keys(POINTS).filter((point) => marks[point] !== null && away(point) <= REACH_PX);
    const [point] = near.sort((a, b) => away(a) - away(b));
    if (!point) return;
    return {
      cursor: "ew-resize",
      move: (toX) => {
        this.#dragged = { ...marks, [point]: inOrder(marks, point, marks[point] + (toX - x) / this.#x(1), 0, this.#lengthS) };
        this.draw();
      },
      end: () => {
        const dragged = this.#dragged;
        this.#dragged = null;
        if (dragged) this.#onCorrect(dragged);
      },
    };
  }

  #toggle(usual, isThere) {
    const marks = { ...this.#marks };
    for (const point of Object.keys(usual)) marks[point] = null;
    for (const [point, t] of isThere ? Object.entries(usual).reverse() : []) marks[point] = inOrder(marks, point, t, 0, this.#lengthS);
    this.#onCorrect(marks);
  }
}
