import { ask } from "/common/api.js";
import { element, fromTemplate, parts } from "/common/dom.js";
import { addPatient, addVisit } from "./admit.js";
import { loadDiagnoses } from "./diagnoses.js";
import { action, confirmed, link } from "./dialogs.js";
import { go } from "./route.js";
import { bind, changes, field, forget, unsaved } from "./saving.js";
import { searching } from "./search.js";
import { work } from "./setup.js";
import { visitCard } from "./visit.js";

// The list outlives each view, so a search stays while its patients are read.
const root = fromTemplate("patients");
const view = parts(root);
let shownId;

const search = searching(
  view.found,
  () => Object.fromEntries(new FormData(view.search)),
  ({ patient, seen }, summary) => {
    const row = link(`#patients/${patient.id}${seen ? `/${seen.id}` : ""}`, "row", ...summary);
    row.ariaCurrent = String(patient.id) === shownId ? "true" : null;
    return row;
  },
);
view.search.oninput = search;
view.search.onsubmit = (event) => event.preventDefault();
view.add.onclick = action(async () => {
  const visit = await addPatient();
  if (!visit) return;
  view.search.reset();
  go(`#patients/${visit.patient}/${visit.id}`);
});

export async function patientsView([id, ...visits], signal) {
  shownId = id;
  search();
  changes.addEventListener("change", () => unsaved.size || search(), { signal });
  await loadDiagnoses();
  let record = element("p", "empty dim", "Choose a patient, or add a new one.");
  try {
    if (id) record = patientRecord(await ask("GET", `/api/patients/${id}`), visits, signal);
  } catch (error) {
    record = element("p", "empty notice", error.message);
  }
  if (!signal.aborted) view.record.replaceChildren(record);
  return root;
}

function patientRecord({ patient, visits, recordings }, wanted, signal) {
  const record = fromTemplate("patient");
  const part = parts(record);
  const [path, here] = [`/api/patients/${patient.id}`, `#patients/${patient.id}`];

  const identity = fromTemplate("identity");
  for (const input of identity.querySelectorAll("[name]")) {
    const label = `${input.name === "born" ? "date of birth" : input.name} of ${patient.name}`;
    bind(input, field(path, input.name, patient[input.name], label));
  }
  part.head.prepend(identity);

  const [first = visits[0], second] = wanted.map((id) => visits.find((visit) => String(visit.id) === id));
  const shown = [...new Set([first, second])].filter(Boolean);
  for (const visit of visits) {
    const tab = link(`${here}/${visit.id}`, "button", visit.date);
    tab.ariaCurrent = shown.includes(visit) ? "true" : null;
    part.dates.append(tab);
  }
  const others = visits.filter((visit) => visit !== first);
  part.other.append(new Option("", ""), ...others.map((visit) => new Option(visit.date, visit.id, false, visit === second)));
  part.other.onchange = () => go(`${here}/${first.id}/${part.other.value}`);
  part.comparing.hidden = !others.length;
  part.visits.append(
    ...shown.map((visit) => visitCard(patient, visit, recordings.filter((each) => each.visit === visit.id), signal)),
  );

  part.add.onclick = action(async () => go(`${here}/${(await addVisit(patient.id)).id}`));
  part.delete.onclick = async () => {
    const text = `This erases ${patient.name}, with every visit (${visits.length}) and recording (${recordings.length}). It cannot be undone.`;
    if (!(await confirmed("Delete this patient for good?", text, "Delete for good", () => work("DELETE", path)))) return;
    forget(path, ...visits.map(({ id }) => `/api/visits/${id}`), ...recordings.map(({ id }) => `/api/recordings/${id}`));
    view.search.reset();
    go("#patients");
  };
  return record;
}
