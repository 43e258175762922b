import { ask } from "/common/api.js";
import { element, parts } from "/common/dom.js";
import { action } from "./dialogs.js";
import { examView } from "./exam.js";
import { measureView } from "./measure.js";
import { patientsView } from "./patients.js";
import { recordingsView } from "./recordings.js";
import { flush, unsaved } from "./saving.js";
import { setup } from "./setup.js";
import { showUnsaved } from "./unsaved.js";

const VIEWS = { patients: patientsView, exam: examView, recordings: recordingsView, measure: measureView };

const page = parts(document.body);
const tabs = Object.fromEntries([...page.tabs.children].map((tab) => [tab.hash.slice(1), tab]));
let leaving = new AbortController();

/** The address is #view/argument/..., and holds only numbers and keys: no name gets into the history. */
async function show() {
  const [wanted, ...given] = location.hash.slice(1).split("/");
  const name = Object.hasOwn(VIEWS, wanted) ? wanted : "patients";
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  for (const [each, tab] of Object.entries(tabs)) tab.ariaCurrent = each === name ? "page" : null;
  // A tab leads back to where it was, but never to the exam or the recording of another patient.
  if (name === "patients" && tabs.patients.hash.split("/")[1] !== given[0]) {
    [tabs.exam.hash, tabs.measure.hash] = ["exam", "measure"];
  }
  tabs[name].hash = [name, ...given].join("/");
  page.main.inert = true;
  let view;
  try {
    await flush(); // or the view would load what was there before
    view = await VIEWS[name](given.map(encodeURIComponent), signal);
  } catch (error) {
    if (error.status === 401 && !unsaved.size) return location.reload();
    view = element("p", "empty notice", error.message);
    tabs[name].hash = name;
  }
  if (signal.aborted) return;
  if (view !== page.main.firstChild) page.main.replaceChildren(view);
  page.main.inert = false;
}

showUnsaved(page.status, page.unsaved);
page.logOut.hidden = !setup.user;
page.logOut.onclick = action(async () => {
  await flush();
  if (unsaved.size) throw new Error("something is not saved; settle that first");
  await ask("POST", "/api/logout");
  location.reload();
});
// Not `onclick`: a handler that returns false there cancels the click.
page.tabs.addEventListener("click", ({ target }) => target.hash === location.hash && show());
addEventListener("hashchange", show);
addEventListener("reshow", show);
show();
