import { element } from "/common/dom.js";
import { printLink } from "./print.js";
import { Strip } from "./strip.js";
import { clock, sentence } from "./words.js";

/** The bed's last 32 seconds, fetched from it. */
export class HistoryPanel {
  #get;
  #bed = null;
  #print;
  #strip = new Strip();
  #caption = element("span", "dim");
  #again = Object.assign(element("button", "", "Fetch again"), { onclick: () => this.#fetch() });

  node = element("div", "stack", element("div", "bar", this.#caption, this.#again), this.#strip.node);

  constructor(get) {
    this.#get = get;
    this.#print = printLink("Print strip", get, "strip");
    this.#again.before(this.#print.node);
  }

  show(bed) {
    const first = !this.#bed;
    this.#bed = bed;
    if (first) this.#fetch();
  }

  async #fetch() {
    this.#caption.textContent = "";
    this.#print.aim(null);
    this.#strip.say("Asking the bed…");
    try {
      const signal = await this.#get("history");
      const [{ time, t }, [trace]] = [this.#bed.vitals, signal.traces];
      const dateOf = (place) => (time - t + (trace.start + place) / trace.points_per_s).toFixed(2);
      this.#strip.show(signal, this.#bed.channels);
      this.#print.aim(trace && time && { from: dateOf(0), to: dateOf(trace.points.length) });
      this.#caption.textContent = `Frozen: the signal up to ${clock(Date.now() / 1000)}`;
    } catch (error) {
      this.#strip.say(sentence(error.message));
    }
  }
}
