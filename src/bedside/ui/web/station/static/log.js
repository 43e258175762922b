import { element, setChildren, setData, setText } from "/common/dom.js";
import { LIMITS } from "./measurements.js";
import { printLink } from "./print.js";
import { Strip } from "./strip.js";
import { clock, day, marked, sentence } from "./words.js";

const LOG_EVERY_MS = 2000;
const GROWING_S = 20; // a new alarm's strip is still being completed
const FILTERS = { low: "All", medium: "** and up", high: "*** only" };

const facts = (...words) => sentence(words.filter(Boolean).join(" · "));
const detailOf = ({ name, detail }) => (name === "limits_changed" ? detail.replace(/\w+/g, (key) => LIMITS.get(key)?.label ?? key) : detail);
const answer = ({ acknowledged, by }) => acknowledged && `acknowledged${by ? ` by ${by}` : ""}`;

/** This patient's episodes, with the single alarms of each one step deeper, and the strip of the chosen one. */
export class LogPanel {
  static past = true;

  #get;
  #bed = null;
  #filters = element("div", "bar filters");
  #list = element("ol", "log");
  #strip = new Strip();
  #caption = element("b", "caption");
  #bar = element("div", "bar", this.#caption);
  #print;
  #lowest = "low";
  #log = null;
  #rows = new Map();
  #unfolded = new Set();
  #chosen = null; // the id of an episode or of an alarm; with none, the log opens on the gravest
  #shown = { event: null, ms: 0 };
  #dueMs = 0;

  node = element("div", "split", element("div", "stack", this.#filters, this.#list), element("div", "stack", this.#bar, this.#strip.node));

  constructor(get) {
    this.#get = get;
    this.#print = printLink("Print strip", get, "strip");
    this.#bar.append(this.#print.node);
    for (const [lowest, label] of Object.entries(FILTERS)) {
      const key = Object.assign(element("button", "", label), { ariaPressed: lowest === this.#lowest });
      key.onclick = () => {
        for (const each of this.#filters.children) each.ariaPressed = each === key;
        [this.#lowest, this.#chosen] = [lowest, null];
        this.#refresh();
      };
      this.#filters.append(key);
    }
  }

  show(bed) {
    this.#bed = bed;
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = Infinity;
    this.#refresh().finally(() => (this.#dueMs = performance.now() + LOG_EVERY_MS));
  }

  async #refresh() {
    const priority = this.#lowest;
    try {
      const log = await this.#get("episodes", { priority });
      if (priority !== this.#lowest) return;
      this.#log = log;
    } catch (error) {
      return this.#list.replaceChildren(element("li", "notice", sentence(error.message)));
    }
    await this.#draw();
  }

  /** Rows are kept from one answer to the next, so that a click or the keyboard's place is not lost. */
  #draw() {
    const { episodes, actions } = this.#log;
    const all = episodes.flatMap((episode) => [episode, ...episode.alarms]);
    const withStrip = episodes.filter(({ event }) => event);
    const chosen = all.find(({ id }) => id === this.#chosen) ?? withStrip.find(({ priority }) => priority === "high") ?? withStrip[0];
    const items = [...episodes, ...actions].sort((a, b) => !!b.live - !!a.live || (a.live ? 0 : b.time - a.time));
    const lines = items.flatMap((item) => [item, ...(this.#unfolded.has(item.id) ? item.alarms : [])]);
    this.#rows = new Map(lines.map(({ id }) => [id, this.#rows.get(id) ?? this.#newRow(id)]));
    for (const line of lines) this.#fill(this.#rows.get(line.id), line, !items.includes(line), line === chosen);
    const nodes = [...this.#rows.values()].map(({ node }) => node);
    const none = this.#lowest === "low" ? "Nothing is logged for this patient." : "None of this priority.";
    setChildren(this.#list, nodes.length ? nodes : [element("li", "dim", none)]);
    return this.#showStrip(chosen);
  }

  #newRow(id) {
    const [time, title, words] = [element("time", "dim"), element("b"), element("span", "dim")];
    const [open, more] = [element("button", "entry", title, time, words), element("button", "unfold")];
    open.onclick = () => {
      this.#chosen = id;
      this.#draw();
    };
    more.onclick = () => {
      if (!this.#unfolded.delete(id)) this.#unfolded.add(id);
      this.#draw();
    };
    return { node: element("li", "", open, more), open, more, time, title, words };
  }

  #fill(row, line, single, chosen) {
    const count = line.alarms?.length ?? 0;
    setData(row.node, "priority", line.priority);
    setData(row.node, "single", single ? "yes" : "");
    setData(row.node, "live", line.live ? "yes" : "");
    setText(row.time, `${day(line.time)} ${clock(line.time)}`);
    setText(row.title, marked(line));
    setText(row.words, facts(detailOf(line), line.extent, line.priority ? answer(line) : line.by && `by ${line.by}`));
    setText(row.more, count < 2 ? "" : `${count} alarms ${this.#unfolded.has(line.id) ? "▴" : "▾"}`);
    Object.assign(row.more, { hidden: count < 2, ariaExpanded: this.#unfolded.has(line.id) });
    Object.assign(row.open, { disabled: !line.priority, ariaSelected: chosen });
  }

  async #showStrip(line) {
    setText(this.#caption, line ? facts(marked(line), `${day(line.time)} ${clock(line.time)}`, line.detail, line.extent) : "");
    const event = line?.event ?? null;
    this.#print.aim(event && { event });
    if (event !== this.#shown.event || !event) {
      this.#shown = { event, ms: performance.now() };
      this.#strip.say(line && !event ? "No strip is kept for this alarm." : "");
    }
    if (!event || performance.now() - this.#shown.ms > 1000 * GROWING_S) return;
    try {
      const signal = await this.#get("strip", { event });
      if (event === this.#shown.event) this.#strip.show(signal, signal.channels.length ? signal.channels : this.#bed.channels, line.t);
    } catch (error) {
      if (event === this.#shown.event) this.#strip.say(sentence(error.message));
    }
  }
}
