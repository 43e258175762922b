import { fromTemplate, parts, setChildren, setData, setText } from "/common/dom.js";
import { showBattery } from "./battery.js";
import { lanesOf } from "./channels.js";
import { Numbers } from "./numbers.js";
import { Sweep } from "./sweep.js";
import { ownAlarms, switchText } from "./ward.js";
import { alarmText, bedName, byUrgency, isCalling, isLive } from "./words.js";

const TURN_MS = 2000; // alarms of one priority take turns
const LEAD_NOTES = { noisy: "noisy", saturated: "saturated", flat: "flat", off: "lead off", gap: "gap" };

const turnOf = (items) => items[Math.floor(Date.now() / TURN_MS) % items.length];

/** Of items sorted by urgency, the one whose turn it is. */
export function inTurn(items, alarmOf = (item) => item) {
  return turnOf(items.filter((item) => byUrgency(alarmOf(item), alarmOf(items[0])) === 0));
}

/** A bed's live alarm for a banner. The gravest of high priority holds it; lesser ones take turns. */
export function leading(bed) {
  const live = ownAlarms(bed).filter(isLive);
  return live[0]?.priority === "high" ? live[0] : inTurn(live.sort(byUrgency));
}

function showNote(node, title, names) {
  node.hidden = !names.length;
  node.title = names.join(", ");
  setText(node, names.length > 1 ? `${title} (${names.length}): ${turnOf(names)}` : `${title}: ${names[0]}`);
}

/** A bed's name, alarm, traces and numbers. The style sheet fits it to its size. */
export class Tile {
  node = fromTemplate("tile");
  #parts = parts(this.node);
  #sweeps = [];
  #numbers = new Numbers();

  constructor() {
    this.node.append(this.#numbers.node);
  }

  close() {
    this.#sweeps.forEach((sweep) => sweep.close());
  }

  show(ward, bed, { mostLanes, withWard, withNumber }) {
    const { name, ward: wardName, demo } = this.#parts;
    setData(this.node, "id", bed.id);
    setData(this.node, "offline", bed.online ? "" : "yes");
    setText(name, bedName(bed));
    setText(this.#parts.who, whoIn(bed, withNumber));
    setText(wardName, withWard ? bed.ward : "");
    demo.hidden = !bed.demo;
    showBattery(this.#parts.battery, bed);
    this.#showAlarms(bed);
    this.#numbers.show(bed, ownAlarms(bed).filter(isLive).sort(byUrgency));
    this.#showLanes(ward, bed, mostLanes);
  }

  #showAlarms(bed) {
    const alarms = ownAlarms(bed).sort(byUrgency);
    const alarm = leading(bed) ?? inTurn(alarms.filter(({ stale }) => stale));
    const ended = alarms.filter((each) => each.ended && !each.stale);
    const state = !bed.online ? "" : bed.vacant ? "" : bed.standby ? "Standby" : bed.learning ? "Learning" : "";
    const text = alarm ? alarmText(alarm) : state;
    setData(this.node, "priority", alarm?.stale ? "" : alarm?.priority);
    setData(this.node, "calling", alarm && isCalling(alarm) ? "yes" : "");
    setData(this.node, "ended", ended.length && !alarm ? "yes" : "");
    showNote(this.#parts.endedNote, "Ended", ended.map(({ text }) => text));
    showNote(this.#parts.offNote, "Off", bed.alarms_off.map((name) => switchText(bed, name)));
    setText(this.#parts.message, [text, bed.audio_paused && "Audio paused"].filter(Boolean).join(" · "));
  }

  #showLanes(ward, bed, mostLanes) {
    const leads = bed.channels.filter(({ kind }) => kind === "ecg");
    const stateOf = (index) => bed.vitals.quality?.[leads.indexOf(bed.channels[index])];
    const shown = lanesOf(bed.channels, Math.max(mostLanes, 1), (index) => stateOf(index) === "off");
    const count = Math.max(1, shown.length);
    while (this.#sweeps.length < count) this.#sweeps.push(new Sweep());
    while (this.#sweeps.length > count) this.#sweeps.pop().close();
    setChildren(this.#parts.lanes, this.#sweeps.map((sweep) => sweep.node));
    this.#sweeps.forEach((sweep, lane) => {
      const index = shown[lane] ?? 0;
      const channel = bed.channels[index];
      const name = [channel?.name, LEAD_NOTES[stateOf(index)]].filter(Boolean).join(" · ");
      const buffer = bed.online && !bed.standby ? ward.buffer(bed.id, index) : null;
      sweep.show({ ...channel, name }, buffer, lane ? "" : whyEmpty(ward, bed));
      if (!lane) sweep.markPulses(bed.vitals.pulses ?? []);
    });
  }
}

function whoIn({ name, number, named, name_withheld }, withNumber) {
  if (named && name_withheld) return withNumber ? "(name not shown: no encrypted link)" : "(name not shown)";
  return (withNumber ? [name, number] : [name ?? number]).filter(Boolean).map((text) => `\u2068${text}\u2069`).join(" · ");
}

function whyEmpty(ward, bed) {
  if (bed.online) return bed.vacant ? "Empty: not monitoring" : bed.standby ? "Standby" : "No waveform";
  // The header tells the last known alarm, unless a present one has taken its place.
  const last = ownAlarms(bed).some(({ stale }) => !stale) && bed.alarms.find(({ stale, source }) => stale && source === "bed");
  const lost = ward.blindness || bed.alarms.some(({ name }) => name === "bed_silent");
  return lost ? `NOT MONITORED HERE${last ? `\n${alarmText(last)}` : ""}` : "Waiting for the bed";
}
