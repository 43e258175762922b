import { ask } from "/common/api.js";
import { element } from "/common/dom.js";
import { latestOnly } from "./setup.js";
import { joined, particulars } from "./words.js";

/** Returns a function that fills `list` with the patients who match `wanted()`, each made by `row`. */
export function searching(list, wanted, row) {
  return latestOnly(async () => {
    const note = (text) => element("li", "dim", text);
    const query = wanted();
    try {
      const { found, more } = await ask("POST", "/api/search", query);
      list.replaceChildren(...found.map((each) => element("li", "", row(each, summary(each)))));
      if (more) list.append(note("There are more: narrow the search."));
      if (!found.length) list.append(note(Object.values(query).some(Boolean) ? "Nobody matches." : "No patients yet."));
    } catch (error) {
      list.replaceChildren(element("li", "dim notice", `The search failed: ${error.message}`));
    }
  });
}

function summary({ patient, seen }) {
  const lines = [particulars(patient), seen ? joined(seen.date, seen.diagnoses.join(", ")) : "No visit yet"];
  return [element("b", "one-line", patient.name), ...lines.filter(Boolean).map((line) => element("span", "dim one-line", line))];
}
