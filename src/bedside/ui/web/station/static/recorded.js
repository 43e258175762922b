const PIECE_S = 60;
const MOST_KEPT = 90; // minutes; one of three leads takes 180 kB
const AGAIN_MS = 5000;

/** A stay's recorded signal, fetched a minute at a time as it comes into view. Times are Unix seconds. */
export class Recorded {
  #get;
  #onChange;
  #minutes = new Map(); // by when each begins
  #wanted = [];
  #busy = false;

  spans = [];
  marks = [];
  missing = [];
  channels = [];

  constructor(get, onChange) {
    [this.#get, this.#onChange] = [get, onChange];
  }

  get first() {
    return this.spans[0].from;
  }

  get last() {
    return Math.max(...this.spans.map(({ to }) => to));
  }

  /** Throws the station's reason if nothing is recorded. */
  async survey() {
    const { spans, marks, missing } = await this.#get("recorded");
    const byTime = (a, b) => a.from - b.from;
    // When a bed's clock is set, all of its run gets new dates.
    const zeroOf = (all) => all.find(({ present }) => present)?.zero ?? 0;
    if (Math.abs(zeroOf(spans) - zeroOf(this.spans)) > 0.01) this.#minutes.clear();
    Object.assign(this, { spans: spans.sort(byTime), marks: marks.sort(byTime), missing });
  }

  /** The minutes that this range touches. Each is `{from, to}` with `traces` and `beats`, an `error`, or neither yet. */
  between(from, to) {
    const found = [];
    for (let start = Math.floor(from / PIECE_S) * PIECE_S; start < to; start += PIECE_S) {
      const range = { from: start, to: start + PIECE_S };
      const known = this.#minutes.get(start);
      if (known) known.grows = this.#reach(start) > known.reach;
      found.push(known ?? (this.#reach(start) ? range : { ...range, traces: [], beats: [] }));
    }
    return found;
  }

  /** Fetch these ranges in their order, in place of any that still wait. */
  want(ranges) {
    this.#wanted = ranges.flatMap(([from, to]) => this.between(from, to).map((minute) => minute.from));
    if (!this.#busy) this.#fetch();
  }

  /** How far the recording reaches within the minute that begins then; 0 if it has none of it. */
  #reach(start) {
    const inside = this.spans.filter(({ from, to }) => from < start + PIECE_S && to > start);
    return Math.max(0, ...inside.map(({ to }) => Math.min(to, start + PIECE_S)));
  }

  #isDue(start) {
    const known = this.#minutes.get(start);
    return known?.error ? performance.now() > known.againMs : this.#reach(start) > (known?.reach ?? 0);
  }

  async #fetch() {
    this.#busy = true;
    for (let from; (from = this.#wanted.find((start) => this.#isDue(start))) !== undefined; ) {
      const minute = { from, to: from + PIECE_S, reach: this.#reach(from) };
      try {
        const { traces, beats, zero, channels } = await this.#get("signal", { from, to: minute.to });
        minute.beats = beats.map((beat) => ({ ...beat, time: zero + beat.t }));
        minute.traces = traces.map(({ channel, start, points, points_per_s: rate }) => ({
          ...channels[channel],
          from: zero + start / rate,
          rate,
          points: Float32Array.from(points, (point) => point ?? NaN),
        }));
        const isNew = ({ name }) => !this.channels.some((known) => known.name === name);
        this.channels = [...this.channels, ...minute.traces.filter(isNew).map(({ name, kind }) => ({ name, kind }))];
      } catch (error) {
        Object.assign(minute, { error: error.message, againMs: performance.now() + AGAIN_MS });
      }
      this.#minutes.delete(from);
      this.#minutes.set(from, minute);
      const spare = [...this.#minutes.keys()].find((start) => !this.#wanted.includes(start));
      if (this.#minutes.size > MOST_KEPT) this.#minutes.delete(spare);
      this.#onChange();
    }
    this.#busy = false;
  }
}
