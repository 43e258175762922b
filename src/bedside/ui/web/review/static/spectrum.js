// The panel under a trace: the choice of transform, the frequency axis and the legend.
import { element, fromTemplate, parts, setText } from "/common/dom.js";
import { label, rule, sized } from "/common/pen.js";
import { onResize, setup } from "./setup.js";

export const GUTTER_PX = 56; // left of the trace and of the spectrum alike, so that they line up

// [key, label, default, choices]
const options = (length) => ({
  stft: [["window", "Window", "hann", setup.stft_windows], ["length", "Length", length], ["shift", "Shift", length / 16]],
  dwt: [["wavelet", "Wavelet", "db4", setup.dwt_wavelets], ["window", "Window", 32, setup.dwt_windows]],
  cwt: [
    ["wavelet", "Wavelet", "morlet", setup.cwt_wavelets],
    ["low_hz", "Hz", 0.5],
    ["high_hz", "to", 128],
    ["scales", "Scales", 65],
  ],
});

/** Each shade as the four bytes of a pixel. */
const PIXELS = new Uint32Array(new Uint8Array(setup.palette.flatMap((rgb) => [...rgb, 255])).buffer);

export const shadesOf = (picture) => Uint8Array.from(atob(picture.shades), (letter) => letter.charCodeAt(0));

/** A canvas of one pixel a cell, from shades column after column, each from its foot up. */
export function bitmap(shades, rows) {
  const [columns, pixels] = [shades.length / rows, new Uint32Array(shades.length)];
  for (let i = 0; i < shades.length; i++) pixels[(rows - 1 - (i % rows)) * columns + Math.floor(i / rows)] = PIXELS[shades[i]];
  const canvas = Object.assign(element("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), columns), 0, 0);
  return canvas;
}

export class SpectrumPanel {
  #part;
  #choice;
  #options;

  /** `choice` is { method, ...options }. It is changed in place, so it outlasts the panel. */
  constructor(host, methods, rateHz, choice, onChange, signal) {
    this.#options = options(2 ** Math.round(Math.log2(rateHz / 4))); // about a quarter of a second
    host.append(fromTemplate("spectrum"));
    const part = (this.#part = parts(host));
    [this.canvas, this.#choice] = [part.canvas, choice];
    part.method.append(new Option("None", ""), ...methods.map((name) => new Option(name.toUpperCase(), name)));
    part.method.value = choice.method;
    part.form.onsubmit = (event) => event.preventDefault();
    part.form.onchange = ({ target }) => {
      if (target === part.method) for (const key of Object.keys(choice)) delete choice[key];
      choice[target.name] = target.dataset.numeric ? Number(target.value) : target.value;
      if (target === part.method) this.#offer();
      this.complain("");
      onChange();
    };
    this.#offer();
    onResize(part.legend, () => legend(part.legend), signal);
  }

  /** As the server reads it; null for none. */
  get wanted() {
    return this.#choice.method ? { ...this.#choice } : null;
  }

  complain(text) {
    setText(this.#part.complaint, text);
  }

  /** Draw `image` between two places on the trace's axis, and the frequencies beside it. */
  draw(image, left, right, ticks, name) {
    const [pen, width] = [sized(this.canvas), this.canvas.clientWidth];
    if (!image) return;
    pen.imageSmoothingEnabled = this.#choice.method !== "dwt";
    pen.drawImage(image, left, 0, right - left, this.canvas.clientHeight);
    this.axis(pen, ticks);
    label(pen, name, width - 8, 16, "white", "right");
  }

  axis(pen, ticks) {
    const height = this.canvas.clientHeight;
    pen.imageSmoothingEnabled = this.#choice.method !== "dwt"; // its rows are octaves, with nothing between
    pen.clearRect(0, 0, GUTTER_PX, height);
    let lastY = Infinity;
    for (const [hz, share] of ticks) {
      const y = height * (1 - share);
      if (lastY - y < 13 || y < 19 || y > height - 4) continue;
      rule(pen, "dim", GUTTER_PX - 4, y, 4, 1);
      label(pen, String(Number(hz.toPrecision(3))), GUTTER_PX - 7, (lastY = y) + 4, "dim", "right");
    }
    label(pen, "Hz", GUTTER_PX - 7, 11, "dim", "right");
  }

  #offer() {
    const controls = (this.#options[this.#choice.method] ?? []).map(([key, text, usual, choices]) => {
      const control = choices
        ? element("select", "", ...choices.map((each) => new Option(String(each).replace("_", " "), each)))
        : Object.assign(element("input"), { type: "number", step: key.endsWith("_hz") ? "any" : "1", min: 0 });
      Object.assign(control, { name: key, value: (this.#choice[key] ??= usual) });
      if (typeof usual === "number") control.dataset.numeric = "yes";
      if (typeof usual === "number" && !key.endsWith("_hz") && key !== "scales") control.title = "In samples";
      return element("label", "inline", text, control);
    });
    this.#part.options.replaceChildren(...controls);
    this.#part.picture.hidden = this.#part.legend.hidden = !this.#choice.method;
  }
}

function legend(canvas) {
  const [pen, width, height] = [sized(canvas), canvas.clientWidth, canvas.clientHeight];
  const [bar, left, last] = [0.4 * height, 0.2 * width, setup.ticks_mv.length - 1];
  pen.drawImage(bitmap([0], 1), 0, 0, 0.1 * width, bar);
  label(pen, "none", 0, height - 3);
  pen.drawImage(bitmap([...PIXELS.keys()].slice(1), 1), left, 0, width - left, bar);
  setup.ticks_mv.forEach((mv, place) => {
    const align = place === 0 ? "left" : place === last ? "right" : "center";
    label(pen, place === last ? `${mv} mV` : String(mv), left + ((width - left) * place) / last, height - 3, "dim", align);
  });
}
