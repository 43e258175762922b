import { RANK } from "./words.js";

const PAUSE_MS = 120_000;
// As at the bedside, a high-priority alarm that nobody answers grows louder. The usual level leaves room for that.
const USUAL_GAIN = 0.5;
const LOUDER_FROM_S = 20;
const LOUDEST_AT_S = 60;

/** Loops the bedside's own tones. All are fetched at the start: a lost station must still be heard. */
export class Sound {
  #context = new AudioContext();
  #tones = {};
  #loading = false;
  #playing = null;
  #priority = null;
  #known = new Set();
  #pausedUntilMs = 0;

  constructor() {
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => this.#context.resume());
  }

  /** True until the browser allows sound and the tones are here. */
  get blocked() {
    return this.#context.state !== "running" || !this.#loaded;
  }

  get pausedS() {
    return Math.max(0, Math.ceil((this.#pausedUntilMs - performance.now()) / 1000));
  }

  get #loaded() {
    return Object.keys(RANK).every((priority) => this.#tones[priority]);
  }

  togglePause() {
    this.#pausedUntilMs = this.pausedS ? 0 : performance.now() + PAUSE_MS;
  }

  /** `calls` maps what should be heard to its priority. Returns the priority that now sounds. */
  follow(calls) {
    if (!this.#loaded) this.#load();
    const top = [...calls.values()].sort((a, b) => RANK[a] - RANK[b])[0] ?? null;
    const fresh = [...calls].filter(([key]) => !this.#known.has(key)).map(([, priority]) => priority);
    this.#known = new Set(calls.keys());
    if (fresh.length) this.#pausedUntilMs = 0; // a pause covers only the alarms that someone has seen
    const wanted = this.blocked || this.pausedS ? null : top;
    // High bursts follow closely anyway; restarting them for each new alarm would garble the pattern.
    if (wanted !== this.#priority || (wanted !== "high" && fresh.includes(wanted))) this.#play(wanted);
    return wanted;
  }

  #play(priority) {
    this.#playing?.stop();
    [this.#playing, this.#priority] = [null, priority];
    if (priority) this.#playing = this.#start(priority, true);
  }

  /** One burst, to check the speakers. */
  test() {
    if (this.#tones.test) this.#start("test", false);
  }

  #start(name, loop) {
    const source = new AudioBufferSourceNode(this.#context, { buffer: this.#tones[name], loop });
    const level = new GainNode(this.#context, { gain: USUAL_GAIN });
    if (name === "high") {
      const nowS = this.#context.currentTime;
      level.gain.setValueAtTime(USUAL_GAIN, nowS + LOUDER_FROM_S).exponentialRampToValueAtTime(1, nowS + LOUDEST_AT_S);
    }
    source.connect(level).connect(this.#context.destination);
    source.start();
    return source;
  }

  async #load() {
    if (this.#loading) return;
    this.#loading = true;
    const fetchTone = async (name) => {
      const response = await fetch(`/tones/${name}.wav`, { signal: AbortSignal.timeout(20_000) });
      this.#tones[name] = await this.#context.decodeAudioData(await response.arrayBuffer());
    };
    await Promise.allSettled([...Object.keys(RANK), "test"].map(fetchTone));
    this.#loading = false;
  }
}
