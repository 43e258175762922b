import { flush, unsaved } from "./saving.js";

/** Open the PDF in a new tab. A report must not leave out what is on the screen, so that is saved first. */
export async function print(key, place = {}) {
  await flush();
  if ([...unsaved.values()].some(({ held }) => !held)) throw new Error("something is not saved; settle that before printing");
  const address = `/api/tracings/${key}/report.pdf?${new URLSearchParams({ place: JSON.stringify(place) })}`;
  if (!window.open(address)) throw new Error("the browser blocked the report’s tab; allow pop-ups for this page");
}
