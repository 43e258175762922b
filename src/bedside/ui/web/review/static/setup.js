import { ask } from "/common/api.js";

/** What the server offers: its source, its limits, and the choices of each menu. */
export const setup = await ask("GET", "/api/setup");

const WORK_MS = 180_000; // an analysis on a small machine

export const work = (method, path, body) => ask(method, path, body, WORK_MS);

/** For a request that is made again and again: one at a time, and always ending on the latest wish. */
export function latestOnly(job) {
  let [busy, again] = [false, false];
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    try {
      while (again) {
        again = false;
        await job();
      }
    } finally {
      busy = false;
    }
  };
}

/** Call `draw` now and whenever the node changes its size, until the view is left. */
export function onResize(node, draw, signal) {
  if (signal.aborted) return;
  const observer = new ResizeObserver(() => node.clientWidth && draw());
  observer.observe(node);
  signal.addEventListener("abort", () => observer.disconnect());
}
