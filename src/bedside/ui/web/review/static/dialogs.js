import { element } from "/common/dom.js";

const TOAST_MS = 12_000;
const toast = document.querySelector(".toast");
let fading;

toast.onclick = () => (toast.hidden = true);

export function complain(error) {
  [toast.textContent, toast.hidden] = [error.message, false];
  clearTimeout(fading);
  fading = setTimeout(toast.onclick, TOAST_MS);
}

/** A handler whose failure is shown, and which a second click does not start twice. */
export function action(handler) {
  let busy = false;
  return async (event) => {
    event?.preventDefault?.();
    if (busy) return;
    [busy, toast.hidden] = [true, true];
    try {
      await handler(event);
    } catch (error) {
      complain(error);
    } finally {
      busy = false;
    }
  };
}

export function button(text, className, onClick) {
  return Object.assign(element("button", className, text), { type: "button", onclick: onClick });
}

export const link = (href, className, ...children) => Object.assign(element("a", className, ...children), { href });

/**
 * Resolves with what the chosen answer's `run` returns, or with undefined if it is dismissed.
 * If `run` fails, the dialog stays open with all that was typed. `content` is given a way to answer.
 */
export function dialog(title, content, answers = [], dismissal = "Cancel") {
  return new Promise((resolve) => {
    const box = element("dialog");
    const complaint = Object.assign(element("p", "notice"), { role: "alert" });
    let [result, busy] = [undefined, false];
    async function answer(run) {
      if (busy) return;
      busy = true;
      try {
        result = await run();
        box.close();
      } catch (error) {
        complaint.textContent = error.message;
      }
      busy = false;
    }
    const keys = answers.map(({ text, look = "", run }) => button(text, look, () => answer(run)));
    const main = answers.findIndex(({ look }) => look === "main");
    if (main >= 0) Object.assign(keys[main], { type: "submit", onclick: null });
    const footer = element("footer", "", button(dismissal, "", () => box.close()), ...keys);
    const form = element("form", "", element("h2", "", title), ...content(answer), complaint, footer);
    form.onsubmit = (event) => {
      event.preventDefault();
      if (main >= 0) answer(answers[main].run);
    };
    box.addEventListener("cancel", (event) => busy && event.preventDefault());
    box.onclose = () => {
      box.remove();
      resolve(result);
    };
    box.append(form);
    document.body.append(box);
    box.showModal();
  });
}

/** True once `run` has been agreed to and has worked. */
export function confirmed(title, text, verb, run = () => {}) {
  const agree = async () => (await run(), true);
  return dialog(title, () => [element("p", "", text)], [{ text: verb, look: "grave", run: agree }]);
}
