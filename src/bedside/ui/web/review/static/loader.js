// Fetches what the view needs, with some to spare on either side so that a pan seldom waits.
import { bitmap, shadesOf } from "./spectrum.js";
import { latestOnly, work } from "./setup.js";

const RETRY_MS = 3000;
const MOST_COLUMNS = 8192;

/**
 * Returns a function to call whenever the view may have changed. `wish()` is what is asked for beside the
 * stretch, or null for nothing. `take(answer)` is given null while what is held is of another wish.
 */
export function viewLoader(path, port, wish, take, fail, signal) {
  let held = {};
  const load = latestOnly(async () => {
    const [asked, { fromS, toS, spanS, pxPerS, durationS }] = [wish(), port];
    const key = JSON.stringify(asked);
    const covers = held.fromS <= fromS && held.toS >= Math.min(toS, durationS) - 1e-6 && pxPerS <= 1.3 * held.pxPerS;
    if (signal.aborted || (key === held.key && covers)) return;
    if (key !== held.key) take(null);
    held = { key, pxPerS, fromS: Math.max(fromS - spanS / 2, 0), toS: Math.min(toS + spanS / 2, durationS) };
    if (!asked) return;
    const columns = Math.min(Math.ceil((held.toS - held.fromS) * pxPerS * devicePixelRatio), MOST_COLUMNS);
    try {
      const answer = await work("POST", `${path}/view`, { ...asked, from_s: held.fromS, to_s: held.toS, columns });
      if (key !== JSON.stringify(wish())) return (held = {});
      fail("");
      take(answer);
    } catch (error) {
      take(null);
      fail(error.message);
      if (error.status !== 400 && error.status !== 404) setTimeout(() => ((held = {}), load()), RETRY_MS);
    }
  });
  return load;
}

/** A spectrum as an image, with the times of its two edges. */
export function painted(picture) {
  const [shades, { rows, first_s, step_s, ticks }] = [shadesOf(picture), picture];
  const columns = shades.length / rows;
  if (!columns) return null;
  return { image: bitmap(shades, rows), ticks, fromS: first_s - step_s / 2, toS: first_s + (columns - 0.5) * step_s };
}
