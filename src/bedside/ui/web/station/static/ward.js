import { mayAct } from "./session.js";
import { RingBuffer } from "./ring-buffer.js";

/** Whose signal and log are shown. When it changes, all that was kept is forgotten. */
export const patientOf = (bed) => `${bed.run}/${bed.admission}`;

/** Names a bed to the station, as it is shown now; or a past stay. */
export function targetOf({ ward, bed, run, admission, past, stay }) {
  return past ? { stay } : { ward, bed, run, ...(admission === null ? {} : { admission }) };
}

/** Why this page cannot change a bed, or null. */
export function whyLocked(bed) {
  if (!mayAct()) return "this login may only watch";
  if (!bed.online) return "the bed is offline; go to the bedside";
  return bed.remote_control ? null : "remote control is off at this bed; go to the bedside";
}

/** What the page knows, built from the station's frames. */
export class Ward {
  #beds = new Map();
  #buffers = new Map();
  #order = [];
  #alarms = [];
  #lost = null;

  dropped = 0;
  heard = false;

  take(frame) {
    for (const bed of frame.beds) {
      const old = this.#beds.get(bed.id);
      if (!old || !bed.online || patientOf(old) !== patientOf(bed)) this.#buffers.set(bed.id, new Map());
      this.#beds.set(bed.id, mayAct() ? bed : { ...bed, remote_control: false }); // which every control goes by
    }
    if (frame.order) {
      this.#order = frame.order;
      for (const id of this.#beds.keys()) {
        if (!frame.order.includes(id)) [this.#beds, this.#buffers].forEach((map) => map.delete(id));
      }
    }
    for (const [id, trace] of frame.traces) {
      const buffers = this.#buffers.get(id);
      const rate = trace.points_per_s;
      if (buffers.get(trace.channel)?.rate !== rate) buffers.set(trace.channel, new RingBuffer(rate));
      buffers.get(trace.channel).add(trace);
    }
    [this.#alarms, this.dropped, this.#lost, this.heard] = [frame.alarms, frame.dropped, null, true];
  }

  /** The station is lost: no number and no trace may stay. */
  lose(detail) {
    const text = "No link to the station";
    this.#lost ??= { name: "station_lost", priority: "high", source: "page", text, time: Date.now() / 1000 };
    this.#lost.detail = detail;
    for (const [id, bed] of this.#beds) {
      const alarms = bed.alarms.map((alarm) => ({ ...alarm, stale: true }));
      this.#beds.set(id, { ...bed, online: false, vitals: {}, sound: null, audio_paused: false, alarms });
      this.#buffers.get(id).clear();
    }
  }

  get beds() {
    return this.#order.map((id) => this.#beds.get(id));
  }

  /** Those of the station as a whole. */
  get alarms() {
    return this.#lost ? [this.#lost] : this.#alarms;
  }

  /** The alarm that hides every bed at once, if there is one. */
  get blindness() {
    return this.#lost ?? this.#alarms.find(({ name }) => name === "broker_lost");
  }

  bed(id) {
    return this.#beds.get(id);
  }

  buffer(id, channel) {
    return this.#buffers.get(id)?.get(channel) ?? null;
  }
}

/** A bed's alarms without the lost broker, which is told once for the whole ward. */
export const ownAlarms = (bed) => bed.alarms.filter(({ name, source }) => name !== "broker_lost" || source === "bed");

/** What a bed calls an alarm that can be switched off. */
export const switchText = (bed, name) => (Object.hasOwn(bed.switchable, name) ? bed.switchable[name] : name);
