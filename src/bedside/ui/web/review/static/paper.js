// ECG paper, and a trace on it.
import { colour } from "/common/dom.js";
import { polyline } from "/common/pen.js";

const FINEST_PX = 3; // closer lines would only tint the paper

/** Squares of 1 and 5 mm over a box, with bold lines through (x0, y0). */
export function grid(pen, [left, top, width, height], pxPerMm, x0, y0, colours = ["fine", "bold"]) {
  const hair = Math.max(Math.round(devicePixelRatio), 1) / devicePixelRatio;
  const crisp = (place) => Math.floor(place * devicePixelRatio) / devicePixelRatio;
  [pxPerMm, 5 * pxPerMm].forEach((step, level) => {
    if (step < FINEST_PX || !colours[level]) return;
    pen.fillStyle = colour(colours[level]);
    const first = (origin, edge) => origin + step * Math.ceil((edge - origin) / step);
    for (let x = first(x0, left); x < left + width; x += step) pen.fillRect(crisp(x), top, hair, height);
    for (let y = first(y0, top); y < top + height; y += step) pen.fillRect(left, crisp(y), width, hair);
  });
}

/** `x` maps seconds and `y` millivolts. A gap is left open. */
export function trace(pen, { first_s, step_s, mv }, x, y, fromS = -Infinity, toS = Infinity) {
  const first = Math.max(Math.floor((fromS - first_s) / step_s), 0);
  const stop = Math.min(Math.ceil((toS - first_s) / step_s) + 1, mv.length);
  polyline(pen, first, stop, (i) => x(first_s + i * step_s), (i) => (mv[i] === null ? NaN : y(mv[i])));
}

export function ink(pen, name, width = 1.2) {
  [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = [colour(name), colour(name), width];
}

export function line(pen, ...points) {
  polyline(pen, 0, points.length, (i) => points[i][0], (i) => points[i][1]);
}

/** Text that stays legible over the grid and the trace. */
export function tag(pen, text, x, y, name = "ink", align = "left", back = "paper") {
  const { width, fontBoundingBoxAscent: up, fontBoundingBoxDescent: down } = pen.measureText(text);
  const right = pen.canvas.width / devicePixelRatio - width - 4;
  const left = Math.max(Math.min(x - width * { left: 0, center: 0.5, right: 1 }[align], right), 4);
  pen.fillStyle = colour(back);
  pen.fillRect(left - 4, y - up - 1, width + 8, up + down + 2);
  [pen.fillStyle, pen.textAlign] = [colour(name), "left"];
  pen.fillText(text, left, y);
}
