// A saved recording in a visit: a few seconds of every lead, and its measurements.
import { ask } from "/common/api.js";
import { element, fromTemplate, parts } from "/common/dom.js";
import { sized } from "/common/pen.js";
import { action, confirmed } from "./dialogs.js";
import { grid, ink, tag, trace } from "./paper.js";
import { print } from "./printing.js";
import { go } from "./route.js";
import { forget } from "./saving.js";
import { onResize, work } from "./setup.js";
import { joined, measurements, STANDARD_LEADS } from "./words.js";

const [WIDTH_MM, LANE_MM, MM_PER_S, MM_PER_MV] = [150, 20, 25, 10];

export function sheet(filed, signal) {
  const figure = fromTemplate("sheet");
  const part = parts(figure);
  const path = `/api/recordings/${filed.id}`;
  part.title.textContent = filed.title;
  part.taken.textContent = joined(filed.taken, filed.markup.segments.length && `segments: ${filed.markup.segments.length}`);
  part.demo.hidden = !filed.demo;
  part.link.href = part.measure.href = `#measure/${filed.id}`;
  part.print.onclick = action(() => print(filed.id));
  part.delete.onclick = async () => {
    const text = `This erases “${filed.title}” and what is marked on it. It cannot be undone.`;
    if (!(await confirmed("Delete this recording for good?", text, "Delete for good", () => work("DELETE", path)))) return;
    forget(path);
    go();
  };
  fill(part, `/api/tracings/${filed.id}`, signal).catch((error) => part.figures.replaceChildren(element("p", "notice", error.message)));
  return figure;
}

async function fill(part, path, signal) {
  const about = await ask("GET", path);
  const isTwelve = about.leads.filter((name) => STANDARD_LEADS.includes(name)).length > 3;
  const [names, columns] = isTwelve ? [STANDARD_LEADS, 2] : [about.leads.slice(0, 6), 1];
  const [rows, spanS] = [names.length / columns, WIDTH_MM / columns / MM_PER_S];
  const fromS = Math.max(Math.min(about.usual_s - spanS / 2, about.duration_s - spanS), 0);
  const heightMm = LANE_MM * rows + 10;
  part.canvas.style.aspectRatio = `${WIDTH_MM} / ${heightMm}`;
  const traces = await work("POST", `${path}/view`, { from_s: fromS, to_s: fromS + spanS, leads: names, columns: 1500 / columns });
  function draw() {
    const [pen, mm] = [sized(part.canvas), part.canvas.clientWidth / WIDTH_MM];
    grid(pen, [0, 0, WIDTH_MM * mm, heightMm * mm], mm, 0, 0);
    names.forEach((name, place) => {
      const left = Math.floor(place / rows) * (WIDTH_MM / columns) * mm;
      const base = ((place % rows) * LANE_MM + 15) * mm;
      ink(pen, "ink");
      const [x, y] = [(t) => left + (t - fromS) * MM_PER_S * mm, (mv) => base - mv * MM_PER_MV * mm];
      if (traces[name]) trace(pen, traces[name], x, y, fromS, fromS + spanS - 0.05 * (columns - 1));
      tag(pen, traces[name] ? name : `${name}: not recorded`, left + 1.5 * mm, base - 7 * mm, traces[name] ? "ink" : "faint");
    });
  }
  onResize(part.canvas, draw, signal);
  if (!signal.aborted) part.figures.replaceChildren(...measurements(await work("POST", `${path}/measure`, {})));
}
