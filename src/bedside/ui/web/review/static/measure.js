import { ask } from "/common/api.js";
import { element, fromTemplate, parts, setText } from "/common/dom.js";
import { chooseVisit } from "./admit.js";
import { AverageBeat } from "./average.js";
import { drawChart } from "./chart.js";
import { action, button, confirmed, link } from "./dialogs.js";
import { showHrv } from "./hrv.js";
import { painted, viewLoader } from "./loader.js";
import { steer } from "./pointer.js";
import { print } from "./printing.js";
import { go } from "./route.js";
import { field } from "./saving.js";
import { segmentList } from "./segments.js";
import { latestOnly, onResize, setup, work } from "./setup.js";
import { SpectrumPanel } from "./spectrum.js";
import { Viewport } from "./viewport.js";
import { clock, findings, joined, measurements, particulars } from "./words.js";

const NO_MARKUP = { segments: [], moved: [], corrections: [] };
const FIRST_SPAN_S = 10;
const spectrum = { method: "" };

export async function measureView([key], signal) {
  if (!key) {
    const [patients, recordings] = [link("#patients", "", "a patient’s visit"), link("#recordings", "", "a file or a bed’s recording")];
    return element("p", "empty dim", "Open an ECG from ", patients, ", or ", recordings, ".");
  }
  const about = await ask("GET", `/api/tracings/${key}`);
  const record = about.filed && (await ask("GET", `/api/visits/${about.filed.visit}`));
  return new MeasureView(key, about, record, signal).root;
}

class MeasureView {
  root = fromTemplate("measure");
  #part = parts(this.root);
  #key;
  #path;
  #port;
  #scene;
  #panel;
  #picture = null;
  #painters = [];
  #loaders = [];
  #measured; // what the measurements on show were asked with
  #due = false;

  constructor(key, about, record, signal) {
    const part = this.#part;
    [this.#key, this.#path] = [key, `/api/tracings/${key}`];
    const label = `marks on ${joined(record?.patient.name, about.title)}`;
    const held = record ? null : "save the recording to a visit to keep them";
    const markup = field(`/api/recordings/${key}`, "markup", about.filed?.markup ?? NO_MARKUP, label, held);
    const lead = markup.value.corrections.at(-1)?.lead ?? (about.leads.includes("II") ? "II" : about.leads[0]);
    const scene = (this.#scene = { about, markup, lead, traces: {}, found: null, caliper: null, tool: "calipers" });
    const port = (this.#port = Object.assign(new Viewport(part.paper, about.duration_s), { leads: about.leads }));
    const changed = (markup.onReplaced = () => this.#changed());

    this.#panel = new SpectrumPanel(part.spectrum, ["stft", "dwt", "cwt"], about.rate_hz, spectrum, changed, signal);
    const average = new AverageBeat(part, scene, (marks) => this.#correct(marks));
    this.#painters = [() => average.draw(), segmentList(part, scene, (each) => this.#reveal(each), changed)];
    steer(port, scene, changed);
    this.#introduce(about, record);
    this.#wire(about, changed);
    this.#feed(signal);
    let placed = false;
    onResize(part.paper, () => ((placed ||= this.#place(about)), changed()), signal);
  }

  #introduce(about, record) {
    const part = this.#part;
    part.who.textContent = record ? joined(record.patient.name, particulars(record.patient)) : joined(about.patient.name, about.title);
    [part.notes.textContent, part.notes.hidden] = [about.notes.join(". ").replaceAll("--lead", "Lead"), !about.notes.length];
    const apart = !about.together && "leads taken one after another";
    part.about.textContent = part.about.title = joined(record && about.title, about.taken, apart, clock(about.duration_s), `${Number(about.rate_hz.toFixed(1))} Hz`);
    [part.demo.hidden, part.save.hidden, part.visit.hidden] = [!about.demo, Boolean(record), !record];
    if (record) part.visit.href = `#patients/${record.patient.id}/${record.visit.id}`;
  }

  #wire(about, changed) {
    const [part, port, scene] = [this.#part, this.#port, this.#scene];
    const on = (handler) => (event) => (handler(event), changed());
    const leadKey = (name, leads) => {
      const show = on(() => ([port.leads, scene.lead] = [leads, name ?? scene.lead]));
      return Object.assign(button(name ?? "All", "", show), { value: name ?? "" });
    };
    part.keys.append(leadKey(null, about.leads), ...about.leads.map((name) => leadKey(name, [name])));
    part.keys.hidden = about.leads.length < 2;
    part.cleaning.append(...Object.entries(setup.cleanings).map(([key, text]) => new Option(text, key)));
    part.cleaning.onchange = changed;
    part.tools.onclick = on(({ target }) => (scene.tool = target.value ?? scene.tool));
    part.in.onclick = on(() => port.zoom(1.5));
    part.out.onclick = on(() => port.zoom(1 / 1.5));
    part.speed.onchange = on(() => (port.mmPerS = Number(part.speed.value)));
    part.gain.onchange = on(() => (port.mmPerMv = Number(part.gain.value)));
    part.marks.onchange = on(() => (scene.showMarks = part.marks.checked));
    part.place.oninput = on(() => (port.fromS = part.place.valueAsNumber));
    part.reset.onclick = () => this.#undoCorrections();
    part.print.onclick = action(() => print(this.#key, this.#where()));
    part.hrv.onclick = action(() => showHrv(this.#path, scene.lead, this.#where().at_s, about.demo));
    part.save.onclick = action(() => this.#save());
  }

  #feed(signal) {
    const [part, port, scene, panel] = [this.#part, this.#port, this.#scene, this.#panel];
    const traces = () => ({ leads: port.leads, cleaning: part.cleaning.value });
    const picture = () => panel.wanted && { leads: [scene.lead], cleaning: part.cleaning.value, spectrum: panel.wanted };
    const takeTraces = (answer) => ((scene.traces = answer ?? {}), (part.paper.ariaBusy = String(!answer)), this.#changed());
    const takePicture = (answer) => ((this.#picture = answer && painted(answer)), (panel.canvas.ariaBusy = String(!answer)), this.#changed());
    this.#loaders = [
      viewLoader(this.#path, port, traces, takeTraces, (text) => setText(part.complaint, text), signal),
      viewLoader(this.#path, port, picture, takePicture, (text) => panel.complain(text), signal),
      latestOnly(() => signal.aborted || this.#measure()),
    ];
  }

  /** The first view: ten seconds, or all of a shorter recording. */
  #place(about) {
    const port = this.#port;
    port.pxPerMm = port.width / port.mmPerS / Math.max(Math.min(about.duration_s, FIRST_SPAN_S), 6);
    if (about.leads.length > 3) port.pxPerMm = Math.min(port.pxPerMm, 5);
    port.fromS = about.usual_s - port.spanS / 2;
    return true;
  }

  #where() {
    const { fromS, toS, durationS } = this.#port;
    return { at_s: Math.min((fromS + toS) / 2, durationS), corrections: this.#scene.markup.value.corrections };
  }

  async #measure() {
    const [part, scene, where] = [this.#part, this.#scene, this.#where()];
    const isWhole = scene.found?.from_s === 0 && scene.found.to_s === scene.about.duration_s;
    const asked = JSON.stringify([isWhole || Math.floor(where.at_s / 10), where.corrections]);
    if (asked === this.#measured) return;
    [this.#measured, part.figures.ariaBusy] = [asked, "true"];
    if (!scene.found) part.figures.replaceChildren(element("p", "dim", "Measuring…"));
    try {
      scene.found = await work("POST", `${this.#path}/measure`, where);
      part.figures.replaceChildren(...measurements(scene.found));
      part.findings.replaceChildren(...findings(scene.found));
    } catch (error) {
      scene.found = null;
      part.findings.replaceChildren();
      part.figures.replaceChildren(element("p", "notice", error.message), button("Try again", "", () => ((this.#measured = null), this.#changed())));
    }
    part.figures.ariaBusy = "false";
    setText(part.stretch, scene.found ? `${clock(scene.found.from_s)} to ${clock(scene.found.to_s)}` : "");
    this.#changed();
  }

  #changed() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      if (!this.root.isConnected) return;
      this.#port.settle();
      this.#draw();
      for (const load of this.#loaders) load();
    });
  }

  #draw() {
    const [part, port, scene, picture] = [this.#part, this.#port, this.#scene, this.#picture];
    drawChart(port, scene);
    this.#panel.draw(picture?.image, port.x(picture?.fromS), port.x(picture?.toS), picture?.ticks, scene.lead);
    for (const paint of this.#painters) paint();
    for (const key of part.keys.children) key.ariaPressed = String(key.value === (port.leads.length > 1 ? "" : port.leads[0]));
    for (const key of part.tools.children) key.ariaPressed = String(key.value === scene.tool);
    const room = Math.max(port.durationS - port.spanS, 0);
    Object.assign(part.place, { max: room, value: port.fromS, disabled: !room });
    part.reset.disabled = !scene.markup.value.corrections.length && !scene.markup.value.moved.length;
  }

  #reveal({ lead, from_s, to_s }) {
    if (!this.#port.leads.includes(lead)) this.#port.leads = [lead];
    this.#scene.lead = lead;
    this.#port.centre((from_s + to_s) / 2, lead);
    this.#changed();
  }

  async #correct(marks) {
    const { markup, lead, found } = this.#scene;
    const earlier = markup.value.corrections.findLast((each) => each.start_s === found.from_s);
    const text = `The intervals come from leads taken together. Your marks on ${earlier?.lead} will be dropped.`;
    if (!earlier || found.averages[earlier.lead]?.take === found.averages[lead].take || (await confirmed(`Measure on ${lead} instead?`, text, `Use ${lead}`))) {
      const others = markup.value.corrections.filter((each) => each.start_s !== found.from_s);
      markup.set({ ...markup.value, corrections: [...others, { lead, start_s: found.from_s, marks }] });
    }
    this.#changed();
  }

  async #undoCorrections() {
    const { markup } = this.#scene;
    const text = "Every wave mark of this recording goes back to where it was found. Segments stay.";
    if (await confirmed("Undo all corrections?", text, "Undo them")) markup.set({ ...markup.value, moved: [], corrections: [] });
    this.#changed();
  }

  async #save() {
    const { about, markup, found } = this.#scene;
    const { fromS, toS, durationS } = this.#port;
    const stretch = durationS <= 60 ? [fromS, Math.min(toS, durationS)] : [Math.min(found?.from_s ?? fromS, fromS), Math.max(found?.to_s ?? toS, toS)];
    const whole = Object.assign(new Option(`All of it (${clock(durationS)})${about.fits ? "" : ": too long"}`, "all"), { disabled: !about.fits });
    const extent = element("select", "", whole, new Option(`From ${stretch.map(clock).join(" to ")}`, "part", false, !about.fits));
    const visit = await chooseVisit(`Save ${about.title}`, about.patient, element("label", "", "How much", extent));
    if (!visit) return;
    const copy = { visit: visit.id, markup: markup.value, stretch: extent.value === "all" ? null : stretch };
    const filed = await work("POST", `${this.#path}/save`, copy);
    // Marks that lie outside a saved stretch stay here, unsaved, and the page goes on saying so.
    const count = (each) => Object.values(each).flat().length;
    if (count(filed.markup) === count(markup.value)) markup.drop();
    go(`#measure/${filed.id}`);
  }
}
