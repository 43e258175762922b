// The clinic's list of diagnoses, and a visit's choice from it.
import { ask } from "/common/api.js";
import { element } from "/common/dom.js";
import { button, dialog } from "./dialogs.js";
import { field, flush } from "./saving.js";

const PATH = "/api/clinic/1";
let list;

function offer() {
  document.getElementById("diagnoses").replaceChildren(...list.value.map((each) => new Option(each)));
}

export async function loadDiagnoses() {
  list = field(PATH, "list", (await ask("GET", PATH)).list, "the list of diagnoses");
  (list.onReplaced = offer)();
}

export function editDiagnoses() {
  const text = Object.assign(element("textarea", "tall"), { value: list.value.join("\n"), spellcheck: false });
  async function run() {
    list.set([...new Set(text.value.split("\n").map((line) => line.trim()))].filter(Boolean));
    offer();
    await flush();
  }
  const content = () => [element("label", "", "One on each line. Visits keep the diagnoses that they have.", text)];
  return dialog("The list of diagnoses", content, [{ text: "Save list", look: "main", run }]);
}

export function bindDiagnoses({ diagnose, diagnosis, chips }, chosen) {
  function change(names) {
    chosen.set([...new Set(names)]);
    chosen.onReplaced();
  }
  function chip(name) {
    const remove = button("×", "quiet", () => change(chosen.value.filter((each) => each !== name)));
    remove.ariaLabel = `Remove ${name}`;
    return element("li", "", name, remove);
  }
  function add() {
    const name = diagnosis.value.trim();
    diagnosis.value = "";
    if (name) change([...chosen.value, name]);
  }
  (chosen.onReplaced = () => chips.replaceChildren(...chosen.value.map(chip)))();
  // Leaving the box adds what is in it, or it would look saved and not be.
  diagnosis.onblur = () => document.activeElement !== diagnosis && add();
  diagnosis.oninput = ({ inputType }) => (!inputType || inputType === "insertReplacementText") && add();
  diagnose.onsubmit = (event) => {
    event.preventDefault();
    add();
  };
}
