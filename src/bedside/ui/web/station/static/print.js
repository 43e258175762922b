import { element } from "/common/dom.js";

const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** A link that opens a PDF in a new tab. `aim(query)` says which, and with null hides it. */
export function printLink(label, get, what) {
  const node = Object.assign(element("a", "print", label), { target: "_blank", rel: "noopener", hidden: true });
  const aim = (query) => {
    node.hidden = !query;
    const address = query ? get.address(`${what}.pdf`, { ...query, ...(ZONE && { zone: ZONE }) }) : "";
    if (node.getAttribute("href") !== address) node.setAttribute("href", address);
  };
  return { node, aim };
}
