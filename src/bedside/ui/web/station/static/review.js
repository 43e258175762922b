import { element } from "/common/dom.js";
import { Strip } from "./strip.js";
import { clock, sentence } from "./words.js";

/** The bed's last 32 seconds, fetched from it. */
export class HistoryPanel {
  #get;
  #bed = null;
  #strip = new Strip();
  #caption = element("span", "dim");
  #again = Object.assign(element("button", "", "Fetch again"), { onclick: () => this.#fetch() });

  node = element("div", "stack", element("div", "bar", this.#caption, this.#again), this.#strip.node);

  constructor(get) {
    this.#get = get;
  }

  show(bed) {
    const first = !this.#bed;
    this.#bed = bed;
    if (first) this.#fetch();
  }

  async #fetch() {
    this.#caption.textContent = "";
    this.#strip.say("Asking the bed…");
    try {
      this.#strip.show(await this.#get("history"), this.#bed.channels);
      this.#caption.textContent = `Frozen: the signal up to ${clock(Date.now() / 1000)}`;
    } catch (error) {
      this.#strip.say(sentence(error.message));
    }
  }
}
