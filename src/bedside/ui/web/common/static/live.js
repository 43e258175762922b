import { ask } from "/common/api.js";

// A server speaks at least eight times a second. With the half-second tick, a loss shows within 3.5 s.
const SILENT_MS = 3000;
const RETRY_MS = 1500;
const CLOCK_DRIFT = 0.001; // far more than any two crystals differ

/** The socket to the server. An open socket proves nothing: only fresh frames do. */
export class Live {
  #socket = null;
  #heardMs = performance.now();
  #triedMs = -Infinity;
  #leastDelayMs = Infinity;
  #onFrame;
  #paths;

  lost = false;
  loggedOut = false;

  /** `probe` is any route behind the login: it tells a lost server from an ended session. */
  constructor(onFrame, { path = "/api/live", probe = "/api/station" } = {}) {
    this.#paths = { path, probe };
    this.#onFrame = onFrame;
    this.check();
  }

  check() {
    const nowMs = performance.now();
    if (nowMs - this.#heardMs > SILENT_MS) this.lost = true;
    const stalled = this.lost && nowMs - this.#triedMs > SILENT_MS;
    if (stalled || (!this.#socket && nowMs - this.#triedMs > RETRY_MS)) this.#connect(nowMs);
  }

  close() {
    this.#drop();
  }

  #connect(nowMs) {
    this.#drop();
    [this.#triedMs, this.#leastDelayMs] = [nowMs, Infinity];
    this.#socket = new WebSocket(`${location.origin.replace("http", "ws")}${this.#paths.path}`);
    this.#socket.onmessage = ({ data }) => this.#take(JSON.parse(data));
    this.#socket.onclose = () => {
      this.#drop();
      this.lost = true;
      ask("GET", this.#paths.probe).catch((error) => (this.loggedOut = error.status === 401));
    };
  }

  #drop() {
    if (!this.#socket) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }

  #take(frame) {
    // Frames that trickle through a choked network keep coming, but they show the past.
    const nowMs = performance.now();
    const delayMs = nowMs - 1000 * frame.clock_s;
    this.#leastDelayMs = Math.min(this.#leastDelayMs + (nowMs - this.#heardMs) * CLOCK_DRIFT, delayMs);
    if (delayMs - this.#leastDelayMs > SILENT_MS) {
      this.lost = true;
      return this.#drop();
    }
    this.#onFrame(frame); // first, so that a frame that cannot be taken does not count as heard
    [this.#heardMs, this.lost, this.loggedOut] = [nowMs, false, false];
  }
}
