import { colour } from "/common/dom.js";

/** Give a canvas one pixel for each of the screen's. Returns its pen, which draws in CSS pixels. */
export function sized(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  pen.font = `${0.8 * parseFloat(getComputedStyle(document.documentElement).fontSize)}px "DejaVu Sans", system-ui`;
  return pen;
}

/** A line through (x(i), y(i)), broken wherever y is NaN. */
export function polyline(pen, from, to, x, y) {
  pen.beginPath();
  let down = false;
  for (let i = from; i < to; i++) {
    const row = y(i);
    if (!Number.isNaN(row)) pen[down ? "lineTo" : "moveTo"](x(i), row);
    down = !Number.isNaN(row);
  }
  pen.stroke();
}

export function rule(pen, name, x, y, width, height) {
  pen.fillStyle = colour(name);
  pen.fillRect(Math.round(x), Math.round(y), width, height);
}

export function label(pen, text, x, y, name = "dim", align = "left") {
  pen.fillStyle = colour(name);
  pen.textAlign = align;
  pen.fillText(text, x, y);
}
