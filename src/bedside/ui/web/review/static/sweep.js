// The live trace and its spectrum. Both are placed by the samples' own time, so they cannot drift apart.
import { label, polyline, sized } from "/common/pen.js";
import { grid, ink, line } from "./paper.js";
import { bitmap, GUTTER_PX, PIXELS, shadesOf } from "./spectrum.js";

const [SWEEP_S, ERASED_S, MM_PER_S] = [8, 0.25, 25];
const COLUMNS = 1000;

export class Sweep {
  #traces = [];
  #nowS = 0;
  #cells = null;
  #image;

  clear() {
    [this.#traces, this.#cells] = [[], null];
  }

  takeTrace(piece) {
    if (piece.first_s < this.#nowS - piece.step_s) this.clear(); // the server has restarted
    this.#nowS = piece.first_s + piece.step_s * piece.mv.length;
    this.#traces = [...this.#traces, piece].filter((each) => each.first_s > this.#nowS - SWEEP_S + ERASED_S);
  }

  takeSpectrum(picture) {
    const { rows, ticks, first_s, step_s } = picture;
    if (this.#cells?.rows !== rows) {
      const size = rows * COLUMNS;
      this.#cells = { rows, shades: new Uint8Array(size), pixels: new Uint32Array(size), held: new Float64Array(COLUMNS).fill(-1) };
    }
    const [cells, shades] = [Object.assign(this.#cells, { ticks }), shadesOf(picture)];
    for (let column = 0; column < shades.length / rows; column++) {
      const [first, stop] = [-0.5, 0.5].map((side) => Math.round(((first_s + (column + side) * step_s) / SWEEP_S) * COLUMNS));
      for (let place = Math.max(first, 0); place < Math.max(stop, first + 1); place++) {
        // Where columns share a pixel, the largest shows, so that no QRS is lost.
        const [x, shared] = [place % COLUMNS, cells.held[place % COLUMNS] === place];
        cells.held[x] = place;
        for (let row = 0; row < rows; row++) {
          const at = (rows - 1 - row) * COLUMNS + x;
          cells.shades[at] = Math.max(shades[column * rows + row], shared ? cells.shades[at] : 0);
          cells.pixels[at] = PIXELS[cells.shades[at]];
        }
      }
    }
  }

  drawTrace(canvas, mmPerMv) {
    const [pen, width, height] = [sized(canvas), canvas.clientWidth - GUTTER_PX, canvas.clientHeight];
    const [mm, base] = [width / SWEEP_S / MM_PER_S, Math.round(0.56 * height)];
    const y = (mv) => Math.min(Math.max(base - mv * mmPerMv * mm, 1), height - 1);
    grid(pen, [GUTTER_PX, 0, width, height], mm, GUTTER_PX, base, [null, "rule"]);
    ink(pen, "dim");
    line(pen, [10, y(0)], [18, y(0)], [18, y(1)], [38, y(1)], [38, y(0)], [46, y(0)]);
    label(pen, "1 mV", 28, y(0) + 16, "dim", "center");
    const [xs, ys] = [[], []];
    let dueS = null;
    for (const { first_s, step_s, mv } of this.#traces) {
      mv.forEach((value, i) => {
        const t = first_s + i * step_s;
        const x = GUTTER_PX + (t % SWEEP_S) * MM_PER_S * mm;
        if (x < xs.at(-1) || t - dueS > step_s / 2) [xs[xs.length], ys[ys.length]] = [x, NaN];
        xs.push(x);
        ys.push(value === null ? NaN : y(value));
        dueS = t + step_s;
      });
    }
    ink(pen, "ecg", 1.7);
    polyline(pen, 0, xs.length, (i) => xs[i], (i) => ys[i]);
  }

  drawSpectrum(panel) {
    const cells = this.#cells;
    if (!cells) return panel.draw(null);
    const oldest = ((this.#nowS - SWEEP_S + ERASED_S) / SWEEP_S) * COLUMNS;
    cells.held.forEach((place, x) => {
      if (place < 0 || place >= oldest) return;
      cells.held[x] = -1;
      for (let row = 0; row < cells.rows; row++) cells.pixels[row * COLUMNS + x] = 0;
    });
    this.#image = bitmap(cells.pixels, COLUMNS, this.#image);
    panel.draw(this.#image, GUTTER_PX, panel.canvas.clientWidth, cells.ticks, "");
  }
}
