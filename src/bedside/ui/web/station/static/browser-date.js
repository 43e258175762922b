import { ask } from "/common/api.js";

const EVERY_MS = 3_600_000;

/** A station with no time server renews its certificate by this. A failure is made good the next hour. */
function tell() {
  ask("POST", "/api/browser-date", { unix_s: Math.round(Date.now() / 1000) }).catch(() => {});
}

tell();
setInterval(tell, EVERY_MS);
