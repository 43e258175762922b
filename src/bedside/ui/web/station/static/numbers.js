import { element, setChildren, setData, setText } from "/common/dom.js";
import { age, alarmsOf, leadNames, limitOf, rowsOf, written } from "./measurements.js";
import { figure } from "./words.js";

const OLD_AFTER_S = 4 * 3600; // as at the bedside

function setStyle(node, name, value) {
  if (node.style.getPropertyValue(name) !== `${value}`) node.style.setProperty(name, value);
}

/** A box for each of a bed's measurements. numbers.css fits them to the tile. */
export class Numbers {
  #large = element("div", "large");
  #small = element("div", "small");
  #boxes = new Map();

  node = element("div", "numbers", this.#large, this.#small);

  /** `alarms` are those that go on, the most urgent first. */
  show(bed, alarms) {
    const rows = rowsOf(bed);
    const boxed = rows.filter((row) => !row.beside);
    for (const row of boxed) {
      const beside = rows.filter((other) => other.beside === row.key);
      const names = [row, ...beside.filter((other) => other.stands_in_for)].flatMap(alarmsOf);
      const box = this.#boxes.get(row.key) ?? this.#add(row);
      const { value, old, ...texts } = { ...textsOf(row, beside, bed), ...(row.key === "qtc_ms" && qtTexts(row, bed)) };
      for (const [part, text] of Object.entries({ value, ...texts })) setText(box[part], text);
      setStyle(box.node, "--letters", Math.max(value.length, 3));
      setData(box.node, "priority", alarms.find(({ name }) => names.includes(name))?.priority);
      setData(box.node, "old", old ? "yes" : "");
    }
    const nodes = (large) => boxed.filter((row) => row.large === large).map(({ key }) => this.#boxes.get(key).node);
    const cells = boxed.reduce((sum, { large, shape }) => sum + (large ? 0 : shape === "reading" ? 2 : 1), 0);
    const columns = Math.ceil(cells / 3);
    setChildren(this.#large, nodes(true));
    setChildren(this.#small, nodes(false));
    setStyle(this.node, "--columns", columns);
    setStyle(this.node, "--rows", Math.ceil(cells / columns));
    setStyle(this.node, "--last-span", 1 + (cells % columns));
  }

  #add(row) {
    const box = { which: element("i"), limits: element("span", "limits"), value: element("output"), more: element("span", "more one-line") };
    const title = element("b", "", `${row.label} `, box.which, element("small", "", ` ${row.unit}`));
    box.node = element("div", "number", title, box.limits, box.value, box.more);
    box.node.dataset.key = box.value.dataset.part = row.key;
    box.node.dataset.shape = row.shape;
    box.node.style.setProperty("--tint", `var(--${row.key})`);
    this.#boxes.set(row.key, box);
    return box;
  }
}

/** `which` is what the value must never be shown without: its lead, or its age. */
function textsOf(row, beside, bed) {
  const { vitals } = bed;
  const value = vitals[row.key];
  const limits = ["high", "low"].map((side) => bed.limits[limitOf(row, side)]?.toFixed(row.decimals) ?? "").join("\n");
  const texts = { which: "", limits, more: beside.map((other) => `${other.label} ${written(other, vitals[other.key])}`).join(" · ") };
  if (value != null && row.shape === "reading") {
    const old = vitals.t - value.t > OLD_AFTER_S;
    Object.assign(texts, { value: `${value.sys}/${value.dia}`, which: age(value, vitals.t), more: `mean ${value.mean}`, limits: `${limits} sys`, old });
  } else if (value != null && row.shape === "leads") {
    const size = (number) => (number == null ? -1 : Math.abs(number));
    const leads = leadNames(bed).map((name, lead) => ({ name, number: value[lead] }));
    const [furthest, ...others] = leads.sort((a, b) => size(b.number) - size(a.number));
    const more = others.map(({ name, number }) => `${name} ${written(row, number)}`).join(" · ");
    Object.assign(texts, { value: written(row, furthest?.number), which: furthest?.name ?? "", more });
  } else texts.value = written(row, value);
  return { ...texts, more: vitals.notes?.[row.key] ?? texts.more };
}

function qtTexts(row, { vitals }) {
  const change = vitals.qtc_change_ms;
  const qt = `QT ${figure(vitals.qt_ms)}` + (change == null ? "" : ` · Δ ${change > 0 ? "+" : ""}${change}`);
  const adjusted = vitals.qtc_adjusted_ms == null ? "" : ` · adjusted ${vitals.qtc_adjusted_ms}`;
  return {
    value: written(row, vitals.qtc_ms) + (vitals.qtc_ms != null && vitals.qt_warning ? "?" : ""),
    more: vitals.qt_reason ?? (vitals.qt_warning ? vitals.qt_warning + adjusted : qt),
    ...(vitals.qt_warning && { limits: "off" }),
  };
}
