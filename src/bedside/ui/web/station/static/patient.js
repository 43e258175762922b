import { ask } from "/common/api.js";
import { element, setChildren, setText } from "/common/dom.js";
import { Confirm } from "./confirm.js";
import { rowsOf } from "./measurements.js";
import { targetOf, whyLocked } from "./ward.js";
import { bedName, sentence } from "./words.js";

const KINDS = { "": "Choose…", adult: "Adult", paediatric: "Paediatric", neonatal: "Neonatal" };

const button = (label, onclick) => Object.assign(element("button", "", label), { type: "button", onclick });
const option = (value, label) => Object.assign(element("option", "", label), { value });
const line = (name, maxLength) => Object.assign(element("input"), { name, maxLength, dir: "auto", autocomplete: "off", spellcheck: false });

/** A name keeps its own direction, and cannot turn the sentence round it. */
export const named = ({ name, number }, otherwise = "the patient") => element("bdi", "", name ?? number ?? otherwise);

/** Who is in the bed. A field shows the bed's own value until it is edited, and again once the bed has answered. */
export class PatientPanel {
  #bed = null;
  #free = new Map();
  #options = new Map();
  #isNew = false; // the form is for the next patient, while the bed still has one
  #fields = {
    name: line("name", 100),
    number: line("number", 40),
    patient: Object.assign(element("select", "", ...Object.entries(KINDS).map(([kind, label]) => option(kind, label))), { name: "patient" }),
    paced: Object.assign(element("input"), { type: "checkbox", name: "paced" }),
  };
  #title = element("b");
  #why = element("p", "notice");
  #note = Object.assign(element("span", "notice"), { role: "status" });
  #send = element("button", "main");
  #confirm = new Confirm();
  #next = button("", () => this.#toggle());
  #discharge = button("Discharge", () => this.#askDischarge());
  #to = Object.assign(element("select"), { name: "to", ariaLabel: "The new bed" });
  #move = button("Move", () => this.#askMove());
  #form = element("form", "stack", this.#title, this.#cells(), this.#why, element("div", "bar", this.#note, this.#send));
  #actions = element("div", "bar", this.#next, this.#discharge, this.#to, this.#move);

  node = element("div", "patient", this.#form, element("div", "stack", this.#actions, this.#confirm.node));

  constructor() {
    this.#fields.patient.required = true;
    this.#form.oninput = ({ target }) => {
      target.classList.add("edited");
      this.#note.textContent = "Not sent yet";
      this.#send.disabled = false;
      this.#confirm.close();
    };
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    this.#to.onchange = () => this.#confirm.close();
  }

  get #admitting() {
    return this.#isNew || this.#bed.vacant;
  }

  show(bed, ward) {
    this.#bed = bed;
    const locked = whyLocked(bed) ?? (bed.admits ? null : "this bed's version cannot admit from here; go to the bedside");
    for (const [key, field] of Object.entries(this.#fields)) {
      field.disabled = Boolean(locked || (bed.name_withheld && field.type === "text"));
      if (field.matches(".edited")) continue;
      if (key === "paced") field.checked = bed.paced && !this.#isNew;
      else if (field.value !== this.#shown(key)) field.value = this.#shown(key);
    }
    setText(this.#title, this.#admitting ? `Admit a patient to ${bedName(bed)}` : `The patient in ${bedName(bed)}`);
    setText(this.#why, [locked, bed.admits && bed.name_withheld].filter(Boolean).map((why) => `${sentence(why)}.`).join(" "));
    setText(this.#send, this.#admitting ? "Admit" : "Save changes");
    setText(this.#next, this.#isNew ? "Keep the patient" : "New patient");
    this.#send.disabled = Boolean(locked) || !(this.#admitting || Object.keys(this.#edited()).length);
    this.#next.disabled = this.#discharge.disabled = Boolean(locked);
    this.#actions.hidden = bed.vacant;
    this.#showFree(ward);
  }

  #shown(key) {
    return this.#admitting ? "" : (this.#bed[key] ?? "");
  }

  #cells() {
    const { name, number, patient, paced } = this.#fields;
    const label = (...children) => element("label", "", ...children);
    return element("div", "fields", label("Name", name), label("Number", number), label("Kind of patient", patient), label("Pacemaker", paced));
  }

  /** The old bed need not work: a dead monitor is a reason to move. */
  #showFree(ward) {
    this.#free = new Map(ward.beds.filter((bed) => bed.vacant && !whyLocked(bed)).map((bed) => [bed.id, bed]));
    const labels = [["", this.#free.size ? "To an empty bed…" : "No bed is empty"]];
    for (const [id, bed] of this.#free) labels.push([id, bed.ward === this.#bed.ward ? bedName(bed) : `${bed.ward} · ${bedName(bed)}`]);
    this.#options = new Map(labels.map(([id]) => [id, this.#options.get(id) ?? option(id, "")]));
    for (const [id, label] of labels) setText(this.#options.get(id), label);
    const chosen = this.#to.value;
    setChildren(this.#to, [...this.#options.values()]);
    if (this.#to.value !== chosen) this.#to.value = this.#free.has(chosen) ? chosen : "";
    this.#to.disabled = !this.#free.size;
    this.#move.disabled = !this.#to.value;
  }

  #edited() {
    const edited = Object.entries(this.#fields).filter(([, field]) => field.matches(".edited") && !field.disabled);
    return Object.fromEntries(edited.map(([key, field]) => [key, key === "paced" ? field.checked : field.value]));
  }

  #forget() {
    for (const field of Object.values(this.#fields)) field.classList.remove("edited");
  }

  #toggle() {
    [this.#isNew, this.#note.textContent] = [!this.#isNew, ""];
    this.#forget();
    this.#confirm.close();
  }

  #post(name, body) {
    return ask("POST", `/api/${name}`, { ...targetOf(this.#bed), ...body });
  }

  async #submit() {
    const [bed, edited] = [this.#bed, this.#edited()];
    const admit = () => this.#post("admit", { ...edited, paced: this.#fields.paced.checked });
    const save = async () => {
      await this.#post("patient", edited);
      this.#forget();
      this.#note.textContent = "The bed has taken the changes";
    };
    if (this.#isNew) {
      return this.#confirm.ask(["This discharges ", named(bed), `, and ends that stay's alarms.${alarming(bed)}`], "Discharge and admit", admit);
    }
    if (!bed.vacant && edited.patient && edited.patient !== bed.patient) {
      const words = `All limits are set anew for a ${edited.patient} patient. If this is another person, choose New patient instead.`;
      return this.#confirm.ask([words.replace("a adult", "an adult")], "Change the kind", save);
    }
    await (bed.vacant ? admit() : save()).catch((error) => (this.#note.textContent = `Not confirmed: ${error.message}`));
  }

  #askDischarge() {
    const bed = this.#bed;
    const beating = bed.vitals.hr == null ? "" : " It still measures a heart rate.";
    const words = ["Discharge ", named(bed), `? ${bedName(bed)} stops monitoring, and no alarm will sound.${beating}${alarming(bed)}`];
    this.#confirm.ask(words, "Discharge the patient", () => this.#post("discharge"));
  }

  #askMove() {
    const [bed, to] = [this.#bed, this.#free.get(this.#to.value)];
    const [here, there] = [bedName(bed), bedName(to)];
    const measured = rowsOf(to).map(({ key }) => key);
    const lost = rowsOf(bed).filter(({ key }) => key !== "nibp" && !measured.includes(key)).map(({ label }) => label); // any bed takes a typed pressure
    const warnings = [
      lost.length && `${there} does not monitor ${lost.join(", ")}.`,
      bed.named && (bed.name_withheld || to.name_withheld) && `The name may not go along: check it at ${there}.`,
    ].filter(Boolean);
    const words = [
      "Move ", named(bed), ` to ${there}? It starts monitoring at once, with this patient's limits and alarms. `,
      `${here} goes on until its leads are off and ${there} has a heart rate, or until you discharge it. `,
      element("b", "notice", warnings.join(" ")),
    ];
    this.#confirm.ask(words, `Move to ${there}`, async () => {
      await this.#post("move", { to: targetOf(to) });
      location.hash = encodeURIComponent(to.id);
    });
  }
}

function alarming(bed) {
  const texts = bed.alarms.filter(({ kind, stale }) => kind === "physiological" && !stale).map(({ text }) => text);
  return texts.length ? ` The bed shows: ${texts.join(", ")}.` : "";
}
