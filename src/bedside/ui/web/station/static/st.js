import { ask } from "/common/api.js";
import { colour, element, setText } from "/common/dom.js";
import { label, polyline, rule, sized } from "/common/pen.js";
import { targetOf } from "./ward.js";
import { sentence } from "./words.js";

const EVERY_MS = 5000;
const SURE_MS = 5000;
const BEFORE_QRS_S = 0.16;
const AFTER_QRS_S = 0.46;
const LEAST_SPAN_MV = 1; // the height is fitted to the ST-T, and the QRS may be cut off
const GRID_MV = 0.1;
const HEAD_PX = 24;

const signed = (mv) => (Math.abs(mv) < 0.005 ? "0.00" : `${mv < 0 ? "−" : "+"}${Math.abs(mv).toFixed(2)}`);
const leadOf = (beat, lead) => beat?.leads.find((each) => each.lead === lead);

/** Each lead's averaged beat over its baseline. */
export class StPanel {
  #get;
  #bed = null;
  #st = null; // the bed's answer
  #dueMs = 0;
  #askedMs = -Infinity;
  #about = element("span");
  #note = Object.assign(element("span", "notice"), { role: "status" });
  #reset = Object.assign(element("button"), { onclick: ({ detail: clicks }) => this.#press(clicks) });
  #charts = element("div", "st-leads");

  node = element("div", "stack", element("div", "bar", this.#about, this.#note, this.#reset), this.#charts);

  constructor(get) {
    this.#get = get;
    new ResizeObserver(() => this.#draw()).observe(this.#charts);
  }

  get #isAsking() {
    return performance.now() - this.#askedMs < SURE_MS;
  }

  async show(bed) {
    this.#bed = bed;
    this.#reset.disabled = !(bed.online && bed.remote_control && this.#st?.baseline);
    setText(this.#reset, this.#isAsking ? "Click again to replace the baseline" : "New baseline");
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = performance.now() + EVERY_MS;
    this.#st = await this.#get("st").catch((error) => ({ reason: error.message }));
    this.#draw();
  }

  async #press(clicks) {
    const sure = this.#isAsking && clicks < 2;
    this.#askedMs = sure ? -Infinity : performance.now();
    if (!sure) return;
    try {
      await ask("POST", "/api/st/baseline", targetOf(this.#bed));
      [this.#dueMs, this.#note.textContent] = [0, ""];
    } catch (error) {
      this.#note.textContent = `Not confirmed: ${error.message}`;
    }
  }

  #words() {
    const { beat, baseline, reason } = this.#st;
    const age = baseline?.age_s == null ? "from before the restart" : `${Math.round(baseline.age_s / 60)} min old`;
    return [
      beat ? `${beat.beats} beats, read ${Math.round(1000 * (beat.st_s - beat.j_s))} ms after the J point` : `No ST: ${reason ?? "no beat yet"}`,
      baseline && `the grey baseline is ${age}`,
      (beat || baseline) && `lines are ${GRID_MV} mV apart`,
    ].filter(Boolean).join(" · ");
  }

  #draw() {
    if (!this.#st) return;
    const { beat, baseline } = this.#st;
    setText(this.#about, sentence(this.#words()));
    const leads = [...new Set([beat, baseline].flatMap((each) => each?.leads.map(({ lead }) => lead) ?? []))].sort((a, b) => a - b);
    if (this.#charts.children.length !== leads.length) {
      this.#charts.replaceChildren(...leads.map(() => element("div", "", Object.assign(element("canvas"), { role: "img" }))));
    }
    const curves = (lead) => [[baseline, "faint"], [beat, "ecg"]].map(([each, tint]) => curveOf(each, lead, tint)).filter(Boolean);
    const stT = leads.flatMap(curves).flatMap(({ each, mv }) => mv.slice(Math.round(each.j_s * each.rate_hz)));
    const range = [Math.min(0, ...stT), Math.max(0, ...stT)]; // one scale for all, so that they compare
    leads.forEach((lead, i) => this.#drawLead(this.#charts.children[i], lead, curves(lead), range));
  }

  #drawLead({ clientWidth: width, clientHeight: height, firstChild: canvas }, lead, curves, [low, high]) {
    if (!width || !height) return;
    const { beat, baseline } = this.#st;
    const pen = sized(canvas, width, height);
    const pxPerMv = (0.8 * (height - HEAD_PX)) / Math.max(high - low, LEAST_SPAN_MV);
    const y = (mv) => (height + HEAD_PX) / 2 - (mv - (low + high) / 2) * pxPerMv;
    const x = (afterOnsetS) => ((afterOnsetS + BEFORE_QRS_S) * width) / (BEFORE_QRS_S + AFTER_QRS_S);
    for (let line = -50; line <= 50; line++) rule(pen, line ? "rule" : "faint", 0, y(line * GRID_MV), width, 1);
    pen.lineWidth = 2;
    for (const { each, mv, tint } of curves) {
      pen.strokeStyle = colour(tint);
      polyline(pen, 0, mv.length, (i) => x(i / each.rate_hz - each.qrs_on_s), (i) => y(mv[i]));
    }
    const [now, before] = [leadOf(beat, lead), leadOf(baseline, lead)];
    for (const [name, s, tint] of now ? [["J", beat.j_s, "dim"], ["ST", beat.st_s, "white"]] : []) {
      rule(pen, tint, x(s - beat.qrs_on_s), 0, 1, height);
      label(pen, name, x(s - beat.qrs_on_s) + 4, height - 6, tint);
    }
    canvas.ariaLabel = [
      `${this.#bed.channels[lead]?.name ?? lead}: ${now ? `${signed(now.st_mv)} mV` : "no level"}`,
      before && `baseline ${signed(before.st_mv)}`,
      now && before && `change ${signed(now.st_mv - before.st_mv)}`,
    ].filter(Boolean).join(" · ");
    rule(pen, "black", 0, 0, width, HEAD_PX);
    label(pen, canvas.ariaLabel, 6, HEAD_PX - 7, "white");
  }
}

function curveOf(each, lead, tint) {
  const samples = leadOf(each, lead)?.samples_uv;
  return samples ? { each, tint, mv: samples.map((uv) => uv / 1000) } : null;
}
