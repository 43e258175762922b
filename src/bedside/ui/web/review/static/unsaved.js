// Says whether everything is saved, and lets the user settle what is not.
import { element, setData, setText } from "/common/dom.js";
import { button, dialog, link } from "./dialogs.js";
import { changes, unsaved } from "./saving.js";
import { span } from "./words.js";

export function showUnsaved(status, list) {
  let [edited, shown] = [false, ""];
  changes.addEventListener("change", () => {
    const troubled = [...unsaved.values()].filter(({ trouble }) => trouble);
    edited ||= unsaved.size > 0;
    setText(status, troubled.length ? "Not saved" : unsaved.size ? "Saving…" : edited ? "All changes saved" : "");
    setData(status, "bad", troubled.length ? "yes" : "");
    const now = JSON.stringify(troubled.map(({ key, trouble }) => [key, trouble.text]));
    if (now !== shown) list.replaceChildren(...troubled.map(row));
    shown = now;
  });
}

function row(field) {
  const { kind, status, text } = field.trouble;
  const item = element("li", "", element("span", "", element("b", "", `Not saved: ${field.label}. `), sentence(text, kind)));
  if (status === 401) item.append(Object.assign(link("/", "button", "Log in, in a new tab"), { target: "_blank" }));
  item.append(button(kind === "conflict" ? "Compare…" : "Show…", "", () => settle(field)));
  return item;
}

const sentence = (text, kind) => `${text[0].toUpperCase()}${text.slice(1)}.${kind === "retrying" ? " Trying again." : ""}`;

function settle(field) {
  const { kind, theirs } = field.trouble;
  const version = (name, value) =>
    element("label", "", name, Object.assign(element("textarea"), { value: spelt(value), readOnly: true }));
  const drop = { text: "Drop mine", look: "grave", run: () => field.drop() };
  if (kind !== "conflict") return dialog(field.label, () => [version("Yours", field.value)], [drop], "Close");
  const answers = [drop, { text: "Keep mine", run: () => field.overrule(field.value) }];
  const merged = both(field.name, theirs, field.value);
  if (merged) answers.push({ text: "Keep both", look: "main", run: () => field.overrule(merged) });
  return dialog(field.label, () => [version("Yours", field.value), version("Saved meanwhile", theirs)], answers);
}

function both(name, theirs, mine) {
  const union = (a, b) => [...new Map([...a, ...b].map((each) => [JSON.stringify(each), each])).values()];
  if (["history", "interpretation", "treatment"].includes(name)) return `${theirs}\n\n${mine}`;
  if (Array.isArray(mine)) return union(theirs, mine);
  return name === "markup" && Object.fromEntries(Object.keys(mine).map((kind) => [kind, union(theirs[kind], mine[kind])]));
}

function spelt(value) {
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return value.join("\n");
  return [
    ...value.segments.map((each) => `${each.name} (${each.lead}): ${span(each)}`),
    ...value.moved.map((each) => `A wave mark on ${each.lead}, moved to ${each.at_s} s`),
    ...value.corrections.map((each) => `The averaged beat of ${each.lead}, corrected`),
  ].join("\n");
}
