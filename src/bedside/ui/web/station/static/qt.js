import { ask } from "/common/api.js";
import { colour, element, setText } from "/common/dom.js";
import { label, polyline, rule, sized } from "/common/pen.js";
import { targetOf } from "./ward.js";
import { sentence } from "./words.js";

const EVERY_MS = 5000;
const STEP_S = 0.004;
const BEFORE_QRS_S = 0.2;
const AFTER_QRS_S = 0.85;
const ST_T_FROM_S = 0.14; // the height is fitted to what follows, and the QRS may be cut off
const LEAST_SPAN_MV = 0.4;
const HEAD_PX = 22;

const button = (text, onclick, className = "") => Object.assign(element("button", className, text), { onclick });
const qtMs = (beat, tOffS = beat.t_off_s) => Math.round(1000 * (tOffS - beat.qrs_on_s));

/** The bed's averaged beat over its baseline. It stands still from the first edit until that is sent or dropped. */
export class QtPanel {
  #get;
  #bed = null;
  #qt = null; // the bed's answer
  #lead = null; // chosen here
  #tOffS = null; // moved here
  #dueMs = 0;
  #asked = 0;
  #axis = null;
  #canvas = Object.assign(element("canvas"), { tabIndex: 0, role: "slider", ariaLabel: "T end" });
  #chart = element("div", "strip", this.#canvas);
  #figures = element("span");
  #leads = element("div", "bar");
  #note = Object.assign(element("span", "notice"), { role: "status" });
  #earlier = Object.assign(button("◀", () => this.#step(-1)), { ariaLabel: "T end earlier" });
  #later = Object.assign(button("▶", () => this.#step(1)), { ariaLabel: "T end later" });
  #cancel = button("Cancel", () => this.#drop(""));
  #automatic = button("Back to automatic", () => this.#send("qt/automatic", {}, "The bed finds the T end by itself again"));
  #apply = button("Send to the bed", () => this.#correct(), "main");

  node = element(
    "div",
    "stack",
    element("div", "bar", this.#figures, this.#leads),
    this.#chart,
    element("div", "bar", this.#note, this.#earlier, this.#later, this.#cancel, this.#automatic, this.#apply),
  );

  constructor(get) {
    this.#get = get;
    this.#canvas.style.touchAction = "none";
    this.#canvas.onpointerdown = this.#canvas.onpointermove = ({ buttons, offsetX }) => {
      if (buttons === 1 && this.#axis) this.#move(this.#qt.beat.qrs_on_s + this.#axis.seconds(offsetX));
    };
    this.#canvas.onkeydown = ({ key }) => this.#step({ ArrowLeft: -1, ArrowRight: 1 }[key]);
    new ResizeObserver(() => this.#draw()).observe(this.#chart);
  }

  get #isEditing() {
    return this.#lead !== null || this.#tOffS !== null;
  }

  get #isOpen() {
    return this.#bed.online && this.#bed.remote_control;
  }

  async show(bed) {
    this.#bed = bed;
    this.#showKeys();
    if (this.#isEditing || performance.now() < this.#dueMs) return;
    this.#dueMs = performance.now() + EVERY_MS;
    const asked = ++this.#asked;
    const qt = await this.#get("qt").catch((error) => ({ reason: error.message }));
    if (this.#isEditing || asked !== this.#asked) return;
    this.#qt = qt;
    this.#draw();
  }

  #step(way) {
    if (way && this.#qt?.beat) this.#move((this.#tOffS ?? this.#qt.beat.t_off_s) + way * STEP_S);
  }

  #move(tOffS) {
    if (!this.#isOpen) return;
    const [first, last] = this.#qt.beat.t_off_range_s;
    this.#tOffS = Math.min(Math.max(tOffS, first), last);
    this.#edited();
  }

  #edited() {
    this.#note.textContent = this.#isOpen ? "Not sent yet" : "Frozen";
    this.#draw();
  }

  #drop(note) {
    [this.#lead, this.#tOffS, this.#dueMs, this.#note.textContent] = [null, null, 0, note];
    this.#draw();
  }

  #correct() {
    const { t, lead, t_off_s } = this.#qt.beat;
    const marks = { beat: t, lead: this.#lead ?? lead, t_off_s: this.#tOffS ?? t_off_s };
    this.#send("qt", marks, "The bed now follows this T end");
  }

  async #send(path, body, done) {
    try {
      await ask("POST", `/api/${path}`, { ...targetOf(this.#bed), ...body });
      this.#drop(done);
    } catch (error) {
      this.#note.textContent = `Not confirmed: ${error.message}`;
    }
  }

  #showKeys() {
    const editable = this.#isOpen && !!this.#qt?.beat;
    this.#earlier.disabled = this.#later.disabled = !editable;
    this.#apply.disabled = !(editable && this.#isEditing);
    this.#cancel.hidden = !this.#isEditing;
    this.#automatic.hidden = !this.#qt?.corrected;
    this.#automatic.disabled = !this.#isOpen;
  }

  #words() {
    const { beat, baseline, reason, warning } = this.#qt;
    if (this.#tOffS !== null) return `QT ${qtMs(beat, this.#tOffS)} ms with this T end`;
    if (reason || !beat) return `No QT: ${reason ?? "no beat yet"}`;
    const adjusted = this.#qt.qtc_adjusted_ms;
    return [
      `QT ${beat.qt_ms}${beat.uncertainty_ms == null ? "" : ` ± ${beat.uncertainty_ms}`} ms`,
      `QTc ${beat.qtc_ms}`,
      adjusted != null && `QRS-adjusted ${adjusted}`,
      baseline && `baseline QTc ${baseline.qtc_ms}`,
      beat.manual ? "T end set by staff" : `${beat.beats} beats`,
      warning && `no QTc alarms: ${warning}`,
    ].filter(Boolean).join(" · ");
  }

  #showLeads(beat, chosen) {
    const keys = (beat?.leads ?? []).map(({ lead }) => {
      const key = button(this.#bed.channels[lead]?.name ?? `${lead}`, () => {
        this.#lead = lead;
        this.#edited();
      });
      return Object.assign(key, { ariaSelected: lead === chosen });
    });
    const same = keys.map((key) => key.outerHTML).join("") === this.#leads.innerHTML;
    if (!same) this.#leads.replaceChildren(...keys);
  }

  #draw() {
    const [width, height] = [this.#chart.clientWidth, this.#chart.clientHeight];
    if (!width || !this.#qt) return;
    const { beat, baseline, reason } = this.#qt;
    const lead = this.#lead ?? beat?.lead;
    this.#showKeys();
    this.#showLeads(beat, lead);
    setText(this.#figures, sentence(this.#words()));
    this.#canvas.style.height = `${height}px`;
    const pen = sized(this.#canvas, width, height);
    this.#axis = null;
    if (!beat) return;
    const pxPerS = Math.min(width, 4 * height) / (BEFORE_QRS_S + AFTER_QRS_S);
    const onsetX = (width - pxPerS * (AFTER_QRS_S - BEFORE_QRS_S)) / 2;
    const x = (afterOnsetS) => onsetX + afterOnsetS * pxPerS;
    this.#axis = { seconds: (at) => (at - onsetX) / pxPerS };
    const curves = [[baseline, "faint"], [beat, "qt"]].map(([each, tint]) => curveOf(each, lead, tint)).filter(Boolean);
    const fitted = curves.flatMap(({ stT }) => stT);
    const [low, high] = [Math.min(0, ...fitted), Math.max(0, ...fitted)];
    const pxPerMv = (0.8 * (height - HEAD_PX)) / Math.max(high - low, LEAST_SPAN_MV);
    const y = (mv) => (height + HEAD_PX) / 2 - (mv - (low + high) / 2) * pxPerMv;
    rule(pen, "rule", x(-BEFORE_QRS_S), y(0), pxPerS * (BEFORE_QRS_S + AFTER_QRS_S), 1);
    rule(pen, "dim", x(-BEFORE_QRS_S), y(0.1), 2, 0.1 * pxPerMv);
    label(pen, "0.1 mV", x(-BEFORE_QRS_S) + 6, y(0.1));
    pen.lineWidth = 2;
    for (const { each, mv, tint } of curves) {
      const first = Math.max(Math.round((each.qrs_on_s - BEFORE_QRS_S) * each.rate_hz), 0);
      const last = Math.min(Math.round((each.qrs_on_s + AFTER_QRS_S) * each.rate_hz), mv.length);
      pen.strokeStyle = colour(tint);
      polyline(pen, first, last, (i) => x(i / each.rate_hz - each.qrs_on_s), (i) => y(mv[i]));
    }
    const tOffS = this.#tOffS ?? beat.t_off_s;
    const guessed = reason && this.#tOffS === null;
    if (baseline) rule(pen, "faint", x(qtMs(baseline) / 1000), HEAD_PX, 1, height);
    for (const [name, s, tint] of [["Q", 0, "dim"], [guessed ? "T end?" : "T end", tOffS - beat.qrs_on_s, guessed ? "notice" : "white"]]) {
      rule(pen, tint, x(s), HEAD_PX, 2, height);
      label(pen, name, x(s), HEAD_PX - 6, tint, "center");
    }
    this.#canvas.ariaValueNow = qtMs(beat, tOffS);
  }
}

/** One lead of a beat, counted from the level at its QRS onset; nothing if it lacks that lead. */
function curveOf(each, lead, tint) {
  const samples = each?.leads.find((other) => other.lead === lead)?.samples_uv;
  if (!samples) return null;
  const at = (afterOnsetS) => Math.round((each.qrs_on_s + afterOnsetS) * each.rate_hz);
  const mv = samples.map((uv) => (uv - samples[at(0)]) / 1000);
  return { each, tint, mv, stT: mv.slice(at(ST_T_FROM_S), at(qtMs(each) / 1000 + 0.1)) };
}
