// New patients and visits, and choosing the visit that a recording goes into.
import { ask } from "/common/api.js";
import { element, fromTemplate } from "/common/dom.js";
import { button, dialog } from "./dialogs.js";
import { searching } from "./search.js";
import { day, particulars } from "./words.js";

export const addVisit = (patient) => ask("POST", "/api/visits", { patient, date: day() });

/** Resolves with the new patient's first visit. */
export function addPatient(name = "", { id = "", born = "", sex = "" } = {}) {
  const identity = fromTemplate("identity");
  const inputs = [...identity.querySelectorAll("[name]")];
  const known = element("p", "notice");
  let patient; // kept, so that trying again after a failure makes no twin
  for (const input of inputs) input.value = { name, number: id, born, sex }[input.name];
  inputs[0].onchange = async () => {
    const { found } = await ask("POST", "/api/search", { name: inputs[0].value }).catch(() => ({ found: [] }));
    const names = found.slice(0, 3).map(({ patient }) => `${patient.name} (${particulars(patient) || "no particulars"})`);
    known.textContent = names.length && inputs[0].value.trim() ? `Already here: ${names.join("; ")}` : " ";
  };
  known.textContent = " "; // holds its line, so that the buttons do not move under a click
  async function run() {
    patient ??= await ask("POST", "/api/patients", Object.fromEntries(inputs.map((each) => [each.name, each.value])));
    return addVisit(patient.id);
  }
  return dialog("New patient", () => [identity, known], [{ text: "Add patient", look: "main", run }]);
}

/** Resolves with today's visit of the chosen patient, which is made if need be. `stated` is whom a file names. */
export async function chooseVisit(title, stated = {}, ...extra) {
  const name = Object.assign(element("input"), { type: "search", placeholder: "Name or number", ariaLabel: "Name or number", value: stated.name ?? "" });
  const list = element("ol", "found");
  const content = (answer) => {
    const row = ({ patient, seen }, summary) => {
      const key = button("", "row", () => answer(() => (seen?.date === day() ? seen : addVisit(patient.id))));
      key.append(...summary);
      return key;
    };
    (name.oninput = searching(list, () => ({ name: name.value }), row))();
    return [...extra, name, list, element("p", "dim", "It goes into today’s visit of the patient you choose.")];
  };
  const chosen = await dialog(title, content, [{ text: "+ New patient", run: () => "new" }]);
  return chosen === "new" ? addPatient(name.value, name.value === stated.name ? stated : {}) : chosen;
}
