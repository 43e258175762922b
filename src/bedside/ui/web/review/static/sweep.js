// The live trace and its spectrum. Both are placed by the samples' own time, so they cannot drift apart.
// A frame draws only what is new, which a small machine can do 20 times a second.
import { label, sized } from "/common/pen.js";
import { grid, ink, line } from "./paper.js";
import { bitmap, GUTTER_PX, shadesOf } from "./spectrum.js";

const [SWEEP_S, ERASED_S, MM_PER_S] = [8, 0.25, 25];

export class Sweep {
  #canvas;
  #panel;
  #mmPerMv = 10;
  #pens = null; // null until the canvases have been laid out afresh
  #traces = [];
  #pictures = [];
  #erasedS = null; // the bar has come this far
  #last = null; // the pen's last point
  #column = null; // the spectrum's last column of pixels

  constructor(canvas, panel) {
    [this.#canvas, this.#panel] = [canvas, panel];
  }

  /** Begin with empty paper: for another lead, size or gain. */
  restart(mmPerMv = this.#mmPerMv) {
    [this.#mmPerMv, this.#traces, this.#pictures] = [mmPerMv, [], []];
    this.#pens = this.#erasedS = this.#last = this.#column = null;
  }

  /** A hidden tab does not draw, so only the last sweep is kept for it. */
  takeTrace(piece) {
    const previous = this.#traces.at(-1)?.first_s ?? this.#last?.t;
    if (piece.first_s < previous) this.restart(); // the server has restarted
    const isRecent = ({ first_s }) => first_s > piece.first_s - SWEEP_S + 2 * ERASED_S;
    [this.#traces, this.#pictures] = [[...this.#traces, piece].filter(isRecent), this.#pictures.filter(isRecent)];
  }

  takeSpectrum(picture) {
    this.#pictures.push(picture);
  }

  draw() {
    this.#pens ??= this.#layOut();
    for (const piece of this.#traces.splice(0)) this.#drawTrace(piece);
    for (const picture of this.#pictures.splice(0)) this.#drawSpectrum(picture);
  }

  #layOut() {
    const [pen, width, height] = [sized(this.#canvas), this.#canvas.clientWidth - GUTTER_PX, this.#canvas.clientHeight];
    const [mm, base] = [width / SWEEP_S / MM_PER_S, Math.round(0.56 * height)];
    const y = (mv) => Math.min(Math.max(base - mv * this.#mmPerMv * mm, 1), height - 1);
    const paper = (left, right) => grid(pen, [left, 0, right - left, height], mm, GUTTER_PX, base, [null, "rule"]);
    paper(GUTTER_PX, GUTTER_PX + width);
    ink(pen, "dim");
    line(pen, [10, y(0)], [18, y(0)], [18, y(1)], [38, y(1)], [38, y(0)], [46, y(0)]);
    label(pen, "1 mV", 28, y(0) + 16, "dim", "center");
    pen.lineCap = "round";
    const picture = sized(this.#panel.canvas);
    return { pen, picture, width, height, y, paper, pictureHeight: this.#panel.canvas.clientHeight };
  }

  /** Calls `each(left, right, first)` for the stretches of screen that pixels `first` to `stop` of all time fall on. */
  #wrapped(first, stop, each) {
    const { width } = this.#pens;
    for (let at = Math.max(first, stop - width, 0); at < stop; ) {
      const count = Math.min(stop - at, width - (at % width));
      each(GUTTER_PX + (at % width), GUTTER_PX + (at % width) + count, at);
      at += count;
    }
  }

  #pixel = (t) => Math.round((t / SWEEP_S) * this.#pens.width);

  #drawTrace({ first_s, step_s, mv }) {
    const { pen, picture, width, height, y, paper, pictureHeight } = this.#pens;
    const erasedS = first_s + step_s * mv.length + ERASED_S;
    this.#wrapped(this.#pixel(this.#erasedS ?? first_s), this.#pixel(erasedS), (left, right) => {
      pen.clearRect(left, 0, right - left, height);
      picture.clearRect(left, 0, right - left, pictureHeight);
      paper(left, right);
    });
    this.#erasedS = erasedS;
    ink(pen, "ecg", 1.7);
    pen.beginPath();
    if (this.#last) pen.moveTo(this.#last.x, this.#last.y);
    mv.forEach((value, i) => {
      if (value === null) return;
      const [t, last] = [first_s + i * step_s, this.#last];
      const point = (this.#last = { t, x: GUTTER_PX + Math.max(((t % SWEEP_S) / SWEEP_S) * width, 1), y: y(value) });
      pen[last && t - last.t < 1.5 * step_s && point.x >= last.x ? "lineTo" : "moveTo"](point.x, point.y);
    });
    pen.stroke();
  }

  #drawSpectrum(picture) {
    const [{ rows, ticks, first_s, step_s }, shades] = [picture, shadesOf(picture)];
    const edge = (column) => this.#pixel(first_s + (column - 0.5) * step_s);
    const [first, columns] = [edge(0), shades.length / rows];
    const count = Math.max(edge(columns), edge(columns - 1) + 1) - first;
    // Where columns share a pixel the largest shows, also across two frames, so that no QRS is lost.
    const cells = new Uint8Array(count * rows);
    if (this.#column?.at === first) cells.set(this.#column.cells);
    for (let column = 0; column < columns; column++) {
      for (let x = edge(column) - first; x < Math.max(edge(column + 1), edge(column) + 1) - first; x++) {
        for (let row = 0; row < rows; row++) cells[x * rows + row] = Math.max(cells[x * rows + row], shades[column * rows + row]);
      }
    }
    const { picture: pen, pictureHeight } = this.#pens;
    if (!this.#column) this.#panel.axis(pen, ticks);
    this.#column = { at: first + count - 1, cells: cells.slice(-rows) };
    const image = bitmap(cells, rows);
    this.#wrapped(first, first + count, (left, right, at) =>
      pen.drawImage(image, at - first, 0, right - left, rows, left, 0, right - left, pictureHeight),
    );
  }
}
