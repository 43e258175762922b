import { element, fromTemplate, parts } from "/common/dom.js";
import { bindDiagnoses, editDiagnoses } from "./diagnoses.js";
import { action, confirmed } from "./dialogs.js";
import { print } from "./printing.js";
import { go } from "./route.js";
import { bind, field, flush, forget } from "./saving.js";
import { work } from "./setup.js";
import { sheet } from "./sheet.js";

export function visitCard(patient, visit, recordings, signal) {
  const card = fromTemplate("visit");
  const part = parts(card);
  const path = `/api/visits/${visit.id}`;
  const own = (name) => field(path, name, visit[name], `${name} of ${patient.name}, ${visit.date}`);

  for (const name of ["history", "interpretation", "treatment"]) bind(part[name], own(name));
  const date = bind(part.date, own("date"));
  part.date.addEventListener("blur", async () => {
    await flush();
    const tab = document.querySelector(`.dates [href$="/${visit.id}"]`);
    if (tab) tab.textContent = date.stored;
  });
  bindDiagnoses(part, own("diagnoses"));
  part.list.onclick = editDiagnoses;

  part.sheets.append(...recordings.map((each) => sheet(each, signal)));
  if (!recordings.length) part.sheets.append(element("p", "dim", "No ECG yet. Take one, or save one from Recordings."));
  part.exam.href = `#exam/${visit.id}`;
  part.print.disabled = !recordings.length;
  part.print.onclick = action(() => print(recordings[0].id));
  part.delete.onclick = async () => {
    const text = `This erases the visit of ${date.stored}, with its notes and recordings (${recordings.length}). It cannot be undone.`;
    if (!(await confirmed("Delete this visit for good?", text, "Delete for good", () => work("DELETE", path)))) return;
    forget(path, ...recordings.map(({ id }) => `/api/recordings/${id}`));
    go(`#patients/${patient.id}`);
  };
  return card;
}
