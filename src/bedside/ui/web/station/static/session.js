import { ask } from "/common/api.js";

const EVERY_MS = 30_000; // a role may be changed while a page is open

/** What the station says of itself and of this page's user. The server enforces the role: this only shows it. */
export const session = { user: null, role: "act", keep_days: null };

export const mayAct = () => session.role === "act";

function refresh() {
  ask("GET", "/api/station").then((answer) => Object.assign(session, answer), () => {});
}

refresh();
setInterval(refresh, EVERY_MS);
