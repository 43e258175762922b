// Opening a recording: an upload, a file that is open already, or what the bed has recorded.
import { ask } from "/common/api.js";
import { element, fromTemplate, parts } from "/common/dom.js";
import { action, button, confirmed, link } from "./dialogs.js";
import { go } from "./route.js";
import { forget, unsaved } from "./saving.js";
import { setup, work } from "./setup.js";
import { clock, joined, moment } from "./words.js";

const demo = (is) => (is ? [" ", element("span", "demo", "DEMO")] : []);

export async function recordingsView(_, signal) {
  const root = fromTemplate("recordings");
  const part = parts(root);
  const opened = await ask("GET", "/api/opened");
  part.opened.append(...opened.map(openedRow));
  if (!opened.length) part.opened.replaceWith(element("p", "dim", "Nothing. A file stays open until it is closed or the server stops."));

  part.limit.textContent = `CSV, text, Excel, EDF, WAV, MATLAB, NumPy, DICOM, hospital XML, or WFDB with all its files. Up to ${setup.upload_mb} MB.`;
  part.files.onchange = part.upload.onsubmit = action(() => upload(part, signal));

  part.stays.append(element("p", "dim", "Reading…"));
  work("GET", "/api/bed").then(
    (stays) => {
      const none = element("p", "dim", "Nothing. Start with --bed-dir to read a bed’s data folder.");
      part.stays.replaceChildren(...(stays.length ? stays.map(stayCard) : [none]));
    },
    (error) => part.stays.replaceChildren(element("p", "notice", error.message)),
  );
  return root;
}

function openedRow({ key, title, taken, duration_s, leads, demo: isDemo }) {
  const about = element("span", "dim one-line", joined(taken, clock(duration_s), leads.join(" ")));
  const close = action(async () => {
    const path = `/api/recordings/${key}`;
    const isMarked = unsaved.has(`${path} markup`);
    if (isMarked && !(await confirmed("Close it?", "Its marks are in no visit, and will be lost.", "Close it"))) return;
    await ask("DELETE", `/api/opened/${key}`);
    forget(path);
    go();
  });
  const name = element("b", "one-line", title, ...demo(isDemo));
  return element("li", "", link(`#measure/${key}`, "row", name, about), button("Close", "quiet", close));
}

async function upload({ files, upload: form, progress, more }, signal) {
  const say = (text, look) => Object.assign(progress, { textContent: text, className: look });
  const body = new FormData();
  for (const file of files.files) body.append("file", file);
  const megabytes = [...files.files].reduce((sum, file) => sum + file.size, 0) / 1e6;
  if (!files.files.length) return say("Choose a file first.", "notice");
  if (megabytes > setup.upload_mb) return say(`That is ${Math.ceil(megabytes)} MB. Give a file so large to bedside review itself.`, "notice");
  say(`Reading ${files.files[0].name}…`, "dim");
  const response = await fetch(`/api/opened?${new URLSearchParams(new FormData(form))}`, { method: "PUT", body }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.ok) return signal.aborted || go(`#measure/${answer.key}`);
  say(answer?.error ?? "The server does not answer, or the file has changed: choose it again.", "notice");
  more.open ||= answer?.error.includes("“") ?? false;
}

function stayCard({ bed, demo: isDemo, whole, alarms, who }) {
  const open = async (stretch) => go(`#measure/${(await work("POST", "/api/bed", stretch)).key}`);
  const local = (unixS) => moment(unixS).replace(" ", "T");
  const from = Object.assign(element("input"), { type: "datetime-local", step: 1, required: true });
  Object.assign(from, { min: local(whole.start), max: local(whole.stop), value: local(Math.max(whole.stop - 600, whole.start)) });
  const length = element("select", "", ...[1, 10, 30, 60].map((minutes) => new Option(`${minutes} min`, 60 * minutes, false, minutes === 10)));
  const form = element("form", "bar", element("label", "inline", "From", from), element("label", "inline", "for", length), element("button", "", "Open"));
  form.onsubmit = action(() => {
    const start = new Date(from.value) / 1000;
    return open({ patient: whole.patient, start, stop: start + Number(length.value) });
  });
  const rows = alarms.map((alarm) => {
    const row = button("", "row", action(() => open(alarm)));
    row.append(element("b", "", alarm.alarm), element("span", "dim", moment(alarm.raised)));
    row.dataset.priority = alarm.priority;
    return element("li", "", row);
  });
  const heading = element("h3", "", `${bed[0].toUpperCase()}${bed.slice(1)}, admission ${whole.patient}`, ...demo(isDemo));
  const times = element("p", "dim", `${moment(whole.start)} to ${moment(whole.stop)}${alarms.length ? "" : " · no alarms"}`);
  return element("div", "stay", heading, element("bdi", "", who), times, form, element("ol", "rows", ...rows));
}
