import { element, setChildren, setText } from "/common/dom.js";
import { label, rule, sized } from "/common/pen.js";
import { CaliperView } from "./calipers.js";
import { lookOf } from "./channels.js";
import { Recorded } from "./recorded.js";
import { drawChannel, drawMarks, fitOf, tracesOf } from "./recorded-pen.js";
import { clock, day, sentence } from "./words.js";

const LINE_PX = 44;
const GUTTER_PX = 78;
const LINES_S = [10, 20, 30, 60];
const LEAST_PX_PER_S = 25;
const SURVEY_EVERY_MS = 5000;

const button = (text, onclick) => Object.assign(element("button", "", text), { onclick });
const option = (value, text) => Object.assign(element("option", "", text), { value });
const dated = (time) => `${day(time)} ${clock(time)}`;

/** Every second that the bed has recorded of this stay, in lines. A click on one opens the calipers. */
export class DisclosurePanel {
  static past = true;

  #recorded;
  #calipers;
  #lead = Object.assign(element("select"), { ariaLabel: "Channel", onchange: () => this.#draw() });
  #length = Object.assign(element("select", "", ...LINES_S.map((s) => option(s, `${s} s a line`))), { ariaLabel: "Length of a line" });
  #date = Object.assign(element("input"), { type: "datetime-local", step: 1, ariaLabel: "Go to" });
  #note = element("p", "notice");
  #whole = Object.assign(element("canvas", "whole"), { title: "All that is recorded. Click to go there." });
  #canvas = element("canvas");
  #spacer = element("div", "", this.#canvas);
  #scroller = Object.assign(element("div", "lines", this.#spacer), { tabIndex: 0, ariaLabel: "Recorded signal" });
  #overview;
  #blocks = []; // of lines without a long gap: {line, count, from}. One line between two stands for the gap
  #lineS = 0;
  #sought = null; // the time last gone to, while its line is in view
  #dueMs = 0;
  #frame = 0;

  constructor(get) {
    this.#recorded = new Recorded(get, () => this.#redraw());
    this.#calipers = new CaliperView(this.#recorded, get, (time) => this.#leaveCalipers(time));
    const tools = [button("◀ Episode", () => this.#seek(-1)), button("Episode ▶", () => this.#seek(1)), button("Latest", () => this.#go(this.#recorded.last))];
    this.#overview = element("div", "stack", element("div", "bar", this.#lead, this.#length, this.#date, ...tools), this.#whole, this.#scroller);
    this.#overview.hidden = this.#calipers.node.hidden = true;
    this.#note.textContent = "Asking the bed…";
    this.node = element("div", "stack disclosure", this.#note, this.#overview, this.#calipers.node);
    this.#length.onchange = () => this.#layOut();
    this.#date.onchange = () => this.#date.value && this.#go(new Date(this.#date.value) / 1000);
    this.#scroller.onscroll = () => this.#redraw();
    this.#canvas.onclick = (event) => this.#enlarge(event);
    this.#whole.onpointerdown = this.#whole.onpointermove = ({ buttons, offsetX }) => {
      const { first, last } = this.#recorded;
      if (buttons) this.#go(first + ((last - first) * offsetX) / this.#whole.clientWidth);
    };
    new ResizeObserver(() => this.#redraw()).observe(this.#scroller);
  }

  show() {
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = Infinity;
    this.#survey().finally(() => (this.#dueMs = performance.now() + SURVEY_EVERY_MS));
  }

  async #survey() {
    try {
      await this.#recorded.survey();
    } catch (error) {
      return this.#say(error.message);
    }
    this.#say(this.#recorded.missing.map((why) => `missing from ${why}`).join("; "));
    if (!this.#lineS) {
      this.#overview.hidden = false;
      const room = this.#scroller.clientWidth - GUTTER_PX;
      this.#length.value = LINES_S.findLast((s) => s <= 30 && s * LEAST_PX_PER_S <= room) ?? LINES_S[0];
    }
    this.#layOut();
  }

  #say(text) {
    setText(this.#note, sentence(text));
    this.#note.hidden = !text;
  }

  /** What is at the top stays there, unless the view is at the end: then it follows the recording. */
  #layOut() {
    const { scrollTop, scrollHeight, clientHeight } = this.#scroller;
    const follows = !this.#lineS || (clientHeight && scrollTop > scrollHeight - clientHeight - 2);
    const top = this.#lineS && this.#lineAt(Math.floor(scrollTop / LINE_PX)).from;
    const lineS = (this.#lineS = Number(this.#length.value));
    this.#blocks = [];
    for (const span of this.#recorded.spans) {
      const [last, from] = [this.#blocks.at(-1), Math.floor(span.from / lineS) * lineS];
      const joins = last && from <= last.from + (last.count + 1) * lineS;
      const block = joins ? last : { line: last ? last.line + last.count + 1 : 0, count: 0, from };
      block.count = Math.max(block.count, Math.ceil((span.to - block.from) / lineS));
      if (!joins) this.#blocks.push(block);
    }
    this.#spacer.style.height = `${this.#lineCount * LINE_PX}px`;
    const wanted = follows ? this.#lineCount * LINE_PX : this.#lineOf(top) * LINE_PX + (scrollTop % LINE_PX);
    if (Math.abs(wanted - scrollTop) >= 1) this.#scroller.scrollTop = wanted;
    this.#redraw();
  }

  get #lineCount() {
    return this.#blocks.at(-1).line + this.#blocks.at(-1).count;
  }

  #lineAt(line) {
    const place = this.#blocks.findLastIndex((block) => block.line <= line);
    const [block, next] = this.#blocks.slice(Math.max(place, 0));
    const from = block.from + (line - block.line) * this.#lineS;
    const isGap = Boolean(next) && line === block.line + block.count;
    return { from, to: isGap ? next.from : from + this.#lineS, isGap };
  }

  #lineOf(time) {
    const block = this.#blocks.findLast(({ from }) => from <= time) ?? this.#blocks[0];
    return Math.min(block.line + Math.min(Math.max(Math.floor((time - block.from) / this.#lineS), 0), block.count), this.#lineCount - 1);
  }

  #go(time) {
    this.#sought = time;
    this.#scroller.scrollTop = (this.#lineOf(time) - 1) * LINE_PX;
    this.#redraw();
  }

  #seek(way) {
    const { first, marks } = this.#recorded;
    const { scrollTop, clientHeight } = this.#scroller;
    const edge = this.#lineAt(Math.floor((scrollTop + (way < 0 ? clientHeight - 1 : 0)) / LINE_PX));
    const here = this.#sought ?? (way < 0 ? edge.to : edge.from);
    const beyond = marks.filter((mark) => mark.kind === "physiological" && mark.to >= first && way * (mark.from - here) > 0.5);
    if (beyond.length) this.#go(beyond.at(way < 0 ? -1 : 0).from);
  }

  #enlarge({ offsetX, offsetY }) {
    const line = Math.floor((this.#scroller.scrollTop + offsetY) / LINE_PX);
    const { from, isGap } = this.#lineAt(line);
    if (isGap || line >= this.#lineCount) return;
    const share = Math.max(offsetX - GUTTER_PX, 0) / (this.#scroller.clientWidth - GUTTER_PX);
    [this.#overview.hidden, this.#calipers.node.hidden] = [true, false];
    this.#calipers.open(from + share * this.#lineS);
  }

  #leaveCalipers(time) {
    [this.#overview.hidden, this.#calipers.node.hidden] = [false, true];
    this.#go(time);
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (!this.node.isConnected) this.#recorded.want([]);
      else if (!this.#calipers.node.hidden) this.#calipers.draw();
      else if (this.#lineS) this.#draw();
    });
  }

  #draw() {
    const recorded = this.#recorded;
    const { scrollTop, clientWidth: width, clientHeight: height } = this.#scroller;
    if (!width) return;
    const [first, stop] = [Math.floor(scrollTop / LINE_PX), Math.min(Math.ceil((scrollTop + height) / LINE_PX), this.#lineCount)];
    const lines = Array.from({ length: Math.max(stop - first, 1) }, (_, i) => ({ ...this.#lineAt(first + i), top: (first + i) * LINE_PX - scrollTop }));
    const filled = lines.filter(({ isGap }) => !isGap);
    recorded.want((stop === this.#lineCount ? filled.toReversed() : filled).map(({ from, to }) => [from, to]));
    if (!(lines[0].from <= this.#sought && this.#sought <= lines.at(-1).to)) this.#sought = null;
    if (this.#lead.length !== recorded.channels.length) {
      setChildren(this.#lead, recorded.channels.map(({ name }, place) => this.#lead.children[place] ?? option(place, name)));
    }
    const channel = recorded.channels[this.#lead.value || 0] ?? { name: "", kind: "ecg" };
    const minutes = [...new Set(filled.flatMap(({ from, to }) => recorded.between(from, to)))];
    const { middle, range } = fitOf(tracesOf(minutes, channel), channel);
    this.#canvas.style.height = `${height}px`;
    const pen = sized(this.#canvas, width, height);
    for (const { from, to, top, isGap } of lines) {
      if (isGap) {
        rule(pen, "key", 0, top + 6, width, LINE_PX - 12);
        label(pen, `Not recorded: ${dated(from)} to ${dated(to)}`, width / 2, top + LINE_PX / 2 + 4, "notice", "center");
        continue;
      }
      const x = (time) => GUTTER_PX + ((time - from) / this.#lineS) * (width - GUTTER_PX);
      const y = (value) => top + LINE_PX * Math.min(Math.max(0.5 - (value - middle) / range, -0.5), 1.5);
      const isSought = from <= this.#sought && this.#sought < to;
      label(pen, clock(from), 0, top + LINE_PX / 2 + 4, isSought ? "white" : "dim");
      if (isSought) rule(pen, "white", x(this.#sought), top, 1, LINE_PX);
      if (lookOf(channel).inMv) rule(pen, "faint", GUTTER_PX - 6, y(middle + 0.5), 2, Math.round(LINE_PX / range));
      drawChannel(pen, recorded.between(from, to), channel, { from, to: Math.min(to, recorded.last), x, y, top, height: LINE_PX });
      drawMarks(pen, recorded.marks, { from, to, x, top });
    }
    this.#drawWhole(lines[0].from, lines.at(-1).to);
    const shown = new Date(1000 * (this.#sought ?? lines[0].from));
    if (document.activeElement !== this.#date) this.#date.value = new Date(shown - 60_000 * shown.getTimezoneOffset()).toISOString().slice(0, 19);
  }

  /** All of the recording as one bar, with its gaps, its episodes and the place of the view. */
  #drawWhole(from, to) {
    const { first, last, spans, marks } = this.#recorded;
    const [pen, width] = [sized(this.#whole), this.#whole.clientWidth];
    const x = (time) => Math.min(Math.max((time - first) / (last - first), 0), 1) * (width - 2);
    const bar = (name, range, top, height) => rule(pen, name, x(range.from), top, Math.max(Math.round(x(range.to) - x(range.from)), 2), height);
    for (const span of spans) bar("faint", span, 12, 4);
    for (const [priority, height] of Object.entries({ low: 4, medium: 8, high: 12 })) {
      for (const mark of marks) if (mark.priority === priority && mark.to >= first) bar(priority, mark, 12 - height, height);
    }
    bar("white", { from, to }, 12, 7);
    label(pen, dated(first), 0, 31);
    label(pen, dated(last), width, 31, "dim", "right");
  }
}
