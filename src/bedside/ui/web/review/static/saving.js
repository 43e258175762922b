// Every edit is sent by itself, with what it replaces. It stays here until the server has it or the user drops it.
import { ask } from "/common/api.js";

const PAUSE_MS = 500;
const RETRY_MS = 2000;

/** The fields that the server does not have as they are here. */
export const unsaved = new Map();
export const changes = new EventTarget();

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const tell = () => changes.dispatchEvent(new Event("change"));
let timer;
let sending = Promise.resolve();

class Field {
  /** Why it is not saved: { kind: "retrying" | "refused" | "conflict" | "held", text, theirs }. */
  trouble = null;
  /** Called when the value is replaced by the server's. */
  onReplaced = () => {};
  #unanswered = []; // any of these may have been stored

  constructor(path, name, stored, label, held) {
    Object.assign(this, { path, name, stored, label, held, value: stored, key: `${path} ${name}` });
  }

  set(value) {
    this.value = value;
    unsaved.set(this.key, this);
    if (this.held) this.trouble = { kind: "held", text: this.held };
    else if (this.trouble?.kind === "refused") this.trouble = null;
    if (this.held && same(value, this.stored)) return this.drop();
    clearTimeout(timer);
    timer = setTimeout(flush, PAUSE_MS);
    tell();
  }

  /** Settle a conflict with this value. */
  overrule(value) {
    [this.stored, this.trouble] = [this.trouble.theirs, null];
    this.set(value);
    this.onReplaced();
  }

  drop() {
    this.value = this.stored = this.trouble?.theirs ?? this.stored;
    this.trouble = null;
    unsaved.delete(this.key);
    this.onReplaced();
    tell();
  }

  async send() {
    const now = this.value;
    try {
      await ask("POST", this.path, { field: this.name, was: this.stored, now });
      [this.stored, this.trouble, this.#unanswered] = [now, null, []];
      if (same(this.value, now)) unsaved.delete(this.key);
    } catch ({ status, message, answer }) {
      if (status === 409 && this.#unanswered.some((value) => same(value, answer.stored))) {
        [this.stored, this.#unanswered] = [answer.stored, []];
        return this.send();
      }
      if (!status && !this.#unanswered.includes(now)) this.#unanswered.push(now);
      const passing = !status || status === 401 || status >= 500;
      const kind = status === 409 ? "conflict" : passing ? "retrying" : "refused";
      if (kind !== "refused" || this.value === now) this.trouble = { kind, status, text: message, theirs: answer?.stored };
    }
  }
}

/** A field as the server gave it, or the unsaved edit of it. With `held`, it has nowhere to go yet. */
export function field(path, name, stored, label, held = null) {
  return unsaved.get(`${path} ${name}`) ?? new Field(path, name, stored, label, held);
}

const due = () => [...unsaved.values()].filter(({ trouble }) => !trouble || trouble.kind === "retrying");

/** Resolves once every edit has been tried. */
export function flush() {
  clearTimeout(timer);
  sending = sending.then(async () => {
    for (const each of due()) await each.send();
    clearTimeout(timer);
    if (due().length) timer = setTimeout(flush, due().some(({ trouble }) => trouble) ? RETRY_MS : PAUSE_MS);
    tell();
  });
  return sending;
}

/** For what the user has deleted. */
export function forget(...paths) {
  for (const each of [...unsaved.values()]) if (paths.includes(each.path)) each.drop();
}

export function bind(input, bound) {
  bound.onReplaced = () => (input.value = bound.value);
  bound.onReplaced();
  input.addEventListener("input", () => input.validity.badInput || bound.set(input.value));
  // Half a date has no value, so it must not look as if it had been saved.
  input.addEventListener("blur", () => (input.ariaInvalid = String(input.validity.badInput)));
  return bound;
}

addEventListener("beforeunload", (event) => {
  document.activeElement?.blur();
  if (!unsaved.size) return;
  flush();
  event.preventDefault();
});
