// Draws a recording on its paper, with the wave marks, the segments and the calipers.
import { colour } from "/common/dom.js";
import { label, rule, sized } from "/common/pen.js";
import { grid, ink, line, tag, trace } from "./paper.js";
import { GUTTER_PX } from "./spectrum.js";
import { beatsOf, intervals, POINTS } from "./waves.js";
import { clock, span } from "./words.js";

const KNOB_PX = 5;

/** Where a wave mark is taken hold of. */
export const knobY = (port, lead) => port.y(lead) + Math.min(0.38 * port.lanePx, 9 * port.pxPerMm, 110);

export function drawChart(port, scene) {
  const pen = sized(port.canvas);
  const { height, leads } = port;
  grid(pen, [GUTTER_PX, 0, port.width, height], port.pxPerMm, port.x(0), port.y(leads[0]));
  const inView = leads.filter((lead) => Math.abs(port.y(lead) - height / 2) < height / 2 + port.lanePx);
  for (const lead of inView) {
    ink(pen, "ink", port.pxPerMm < 3 ? 1 : 1.4);
    if (scene.traces[lead]) trace(pen, scene.traces[lead], port.x, (mv) => port.y(lead, mv), port.fromS, port.toS);
    if (scene.showMarks) for (const beat of beatsOf(scene, lead)) waveMarks(pen, port, lead, beat, scene.heldBeat);
  }
  for (const segment of scene.markup.value.segments) caliper(pen, port, segment, "segment", `${segment.name.slice(0, 40)}: `);
  if (scene.caliper) caliper(pen, port, scene.caliper, "caliper", "");
  if (scene.about.alarm_s >= Math.max(port.fromS, 1e-9) && scene.about.alarm_s <= port.toS) {
    rule(pen, "high", port.x(scene.about.alarm_s), 0, 1, height);
    tag(pen, "Alarm raised", port.x(scene.about.alarm_s) + 4, height - 8, "paper", "left", "high");
  }
  rule(pen, "paper", 0, 0, GUTTER_PX, height);
  times(pen, port);
  for (const lead of inView) margin(pen, port, lead, scene);
  if (scene.about.demo) tag(pen, "DEMO", GUTTER_PX + port.width - 14, 18, "black", "right", "notice");
  if (port.paperPx > height + 1) {
    rule(pen, "faint", GUTTER_PX + port.width - 5, (height * port.top) / port.paperPx, 4, height ** 2 / port.paperPx);
  }
}

function margin(pen, port, lead, scene) {
  const [low, high] = [port.y(lead), port.y(lead, 1)];
  if (low > port.height) return;
  const isActive = lead === scene.lead && port.leads.length > 1;
  ink(pen, "faint", 1);
  line(pen, [35, low], [39, low], [39, high], [49, high], [49, low], [53, low]);
  pen.save();
  pen.font = `bold ${pen.font}`;
  tag(pen, lead, 4, low - 3, isActive ? "paper" : "ink", "left", isActive ? "caliper" : "paper");
  pen.restore();
  if (scene.about.derived.includes(lead)) label(pen, "derived", 4, low + 13, "faint");
}

function times(pen, port) {
  rule(pen, "paper", 0, port.height, GUTTER_PX + port.width, port.canvas.clientHeight);
  const stepS = [0.2, 1, 2, 5, 10].find((each) => each * port.pxPerS >= 70) ?? 10;
  for (let n = Math.ceil(port.fromS / stepS); n * stepS <= Math.min(port.toS, port.durationS); n++) {
    const t = n * stepS;
    rule(pen, "faint", port.x(t), port.height, 1, 6);
    label(pen, clock(t) + (stepS < 1 ? `.${Math.round(10 * t) % 10}` : ""), port.x(t) + 4, port.height + 14, "faint");
  }
}

function waveMarks(pen, port, lead, beat, held) {
  if (beat.t < port.fromS - 1 || beat.t > port.toS + 1) return;
  const y = knobY(port, lead);
  for (const [point, { shade, side }] of Object.entries(POINTS)) {
    if (beat[point] === undefined) continue;
    const x = port.x(beat[point]);
    ink(pen, beat.moved.includes(point) ? "moved" : shade, 1);
    line(pen, [x, 2 * port.y(lead) - y + 0.5 * (y - port.y(lead))], [x, y]);
    line(pen, [x, y - KNOB_PX], [x + side * KNOB_PX, y], [x, y + KNOB_PX]);
    pen.fill();
  }
  if (held?.lead === lead && held.t === beat.t) tag(pen, `This beat in ${lead}: ${intervals(beat)}`, port.x(beat.t), y + 22, "paper", "center", "moved");
}

function caliper(pen, port, each, shade, name) {
  if (!port.leads.includes(each.lead)) return;
  const [x0, x1] = [port.x(each.from_s), port.x(each.to_s)];
  const [y0, y1] = [port.y(each.lead, each.from_mv), port.y(each.lead, each.to_mv)];
  const [top, foot] = [Math.min(y0, y1) - 22, Math.max(y0, y1) + 22];
  if (Math.max(x0, x1) < GUTTER_PX || Math.min(x0, x1) > GUTTER_PX + port.width || foot < 0) return;
  pen.fillStyle = `${colour(shade)}18`;
  pen.fillRect(x0, top, x1 - x0, foot - top);
  ink(pen, shade, 1.2);
  line(pen, [x0, foot], [x0, top], [x1, top], [x1, foot]);
  for (const [x, y] of [[x0, y0], [x1, y1]]) {
    pen.beginPath();
    pen.arc(x, y, KNOB_PX, 0, 2 * Math.PI);
    pen.stroke();
  }
  tag(pen, name + span(each), (x0 + x1) / 2, Math.max(top - 5, 14), "paper", "center", shade);
}
