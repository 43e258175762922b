import { element } from "/common/dom.js";
import { sentence } from "./words.js";

const READ_MS = 500; // a double click must not answer

/** A question within the page. A dialog would stop the page, and its alarms with it. */
export class Confirm {
  #text = element("p");
  #yes = Object.assign(element("button", "main"), { type: "button" });
  #no = Object.assign(element("button", "", "Cancel"), { type: "button", onclick: () => this.close() });

  node = Object.assign(element("div", "confirm", this.#text, element("div", "bar", this.#no, this.#yes)), { hidden: true, role: "alert" });

  /** `words` are strings and nodes. What `act` throws is shown in their place. */
  ask(words, label, act) {
    this.#text.replaceChildren(...words);
    Object.assign(this.#yes, { textContent: label, hidden: false, disabled: true });
    setTimeout(() => (this.#yes.disabled = false), READ_MS);
    [this.node.hidden, this.#no.textContent] = [false, "Cancel"];
    this.node.scrollIntoView({ block: "nearest" });
    this.#yes.onclick = async () => {
      this.#yes.disabled = true;
      try {
        await act();
        this.close();
      } catch (error) {
        this.#text.replaceChildren(element("span", "notice", sentence(error.message)));
        [this.#yes.hidden, this.#no.textContent] = [true, "Close"];
      }
    };
  }

  close() {
    this.node.hidden = true;
  }
}
