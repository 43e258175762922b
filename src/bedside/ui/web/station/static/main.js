import { ask } from "/common/api.js";
import { parts, setData, setText } from "/common/dom.js";
import { AlarmList, byEpisode, calls, listed, placeOf } from "./alarms.js";
import { BedView } from "./bed.js";
import { Grid } from "./grid.js";
import { Live } from "/common/live.js";
import { pastView } from "./past.js";
import { mayAct, session } from "./session.js";
import { Sound } from "./sound.js";
import { inTurn, leading } from "./tile.js";
import { Ward, patientOf, targetOf } from "./ward.js";
import { alarmText, byUrgency, clock, detailOf, isCalling, isLive } from "./words.js";

const COMPLAINT_MS = 10_000;

const page = parts(document.body);
const ward = new Ward();
const sound = new Sound();
const actions = { open, acknowledge, command };
const grid = new Grid(page.grid, open);
const list = new AlarmList(page.list, actions);
const live = new Live((frame) => {
  ward.take(frame);
  if (frame.beds.length || frame.order) queueMicrotask(render);
});
let view = null;
let urgent = null; // the keys of the live high-priority alarms
let night = false;
let complaint = { text: "", untilMs: 0 };

function open(id) {
  location.hash = encodeURIComponent(id);
}

async function command(name, bed, body) {
  try {
    await ask("POST", `/api/${name}`, { ...targetOf(bed), ...body });
  } catch (error) {
    complaint = { text: `${placeOf(bed)}: ${error.message}`, untilMs: performance.now() + COMPLAINT_MS };
    render();
  }
}

function acknowledge(bed, alarms) {
  return command("acknowledge", bed, { alarms: alarms.map(({ name }) => name) });
}

function render() {
  if (live.lost) ward.lose(live.loggedOut ? "logged out; click here to log in" : "no bed is monitored on this page");
  const items = listed(ward);
  setData(document.body, "sounding", sound.follow(calls(ward, items))); // first: it must not depend on the drawing
  const wards = [...new Set(ward.beds.map((bed) => bed.ward))];
  const episodes = byEpisode(items);
  putUrgentFirst(items);
  showTop(items, wards);
  list.show(episodes, wards.length > 1);
  showBeds(wards.length > 1);
  setText(page.count, episodes.length ? `${episodes.length}` : "none");
  setText(page.complaint, complaint.text);
  page.complaint.hidden = performance.now() > complaint.untilMs;
  setText(page.dropped, `Unusable messages dropped: ${ward.dropped}`);
  page.dropped.hidden = !ward.dropped;
}

/** A high-priority alarm ends night mode, and a new one closes the view of any other bed. */
function putUrgentFirst(items) {
  const high = items.filter(({ alarm }) => alarm.priority === "high" && !alarm.stale);
  const live = high.filter(({ alarm }) => isLive(alarm));
  const hidden = ({ key, bed }) => bed && !urgent.has(key) && location.hash !== `#${encodeURIComponent(bed.id)}`;
  if (view && urgent && live.some(hidden)) open("");
  if (ward.heard) urgent = new Set(live.map(({ key }) => key));
  night &&= !high.length;
  page.night.disabled = high.length > 0;
  page.night.ariaPressed = night;
  setData(document.body, "night", night ? "yes" : "");
}

function showEnded(items, withWard) {
  const ended = items.filter(({ alarm }) => alarm.ended && !alarm.stale);
  page.ended.hidden = !ended.length;
  if (!ended.length) return;
  const { bed, alarm } = inTurn(ended, ({ alarm }) => alarm);
  setText(page.ended, `Ended${ended.length > 1 ? ` (${ended.length})` : ""}: ${placeOf(bed, withWard)}\n${alarm.text}`);
  page.ended.onclick = () => open(bed.id);
}

function showTop(items, wards) {
  const { beds, blindness } = ward;
  const leaders = [...ward.alarms.map((alarm) => ({ alarm })), ...beds.map((bed) => ({ bed, alarm: leading(bed) }))]
    .filter(({ alarm }) => alarm)
    .sort((a, b) => byUrgency(a.alarm, b.alarm));
  const top = blindness ? { alarm: blindness } : inTurn(leaders, ({ alarm }) => alarm);
  showEnded(items, wards.length > 1);
  const text = top ? `${top.bed ? `${placeOf(top.bed, wards.length > 1)}  ` : ""}${alarmText(top.alarm)}` : "";
  setData(document.body, "blind", blindness?.name);
  setData(page.banner, "priority", top?.alarm.priority);
  setData(page.banner, "calling", top && isCalling(top.alarm) ? "yes" : "");
  setText(page.bannerText, text);
  setText(page.bannerDetail, top ? detailOf(top.alarm) : "");
  page.banner.onclick = () => (live.loggedOut ? location.reload() : top?.bed && open(top.bed.id));
  setText(page.title, wards.length === 1 && wards[0] !== "default" ? wards[0] : "Central station");
  setText(page.census, `${beds.filter((bed) => bed.online).length} of ${beds.length} beds online`);
  setText(page.clock, clock(Date.now() / 1000));
  document.title = text || (page.ended.hidden ? "Central station" : page.ended.textContent);
  const { pausedS } = sound;
  setText(page.pause, pausedS ? `Audio paused ${Math.floor(pausedS / 60)}:${`${pausedS % 60}`.padStart(2, 0)}` : "Pause audio");
  page.pause.classList.toggle("paused", pausedS > 0);
  page.blocked.hidden = !sound.blocked;
  Object.assign(page.logOut, { hidden: !session.user, title: session.user ?? "" });
  page.role.hidden = mayAct();
}

function showBeds(withWard) {
  const bed = ward.beds.find(({ id }) => `#${encodeURIComponent(id)}` === location.hash);
  const past = pastView(location.hash, open);
  const key = past ? location.hash : bed && `${bed.id} ${patientOf(bed)}`;
  if (view?.key !== key) {
    view?.close();
    view = past ? past() : bed ? new BedView(key, bed, actions) : null;
    if (view) page.main.prepend(view.node);
  }
  page.grid.hidden = Boolean(view) || !ward.beds.length;
  page.empty.hidden = Boolean(view) || !ward.heard || ward.beds.length > 0;
  if (view) view.show(ward, bed);
  else grid.show(ward, withWard);
}

page.pause.onclick = () => sound.togglePause();
page.night.onclick = () => (night = !night);
page.test.onclick = () => sound.test();
page.logOut.onclick = () => ask("POST", "/api/logout").finally(() => location.reload());
page.past.onclick = () => open("past");
for (const event of ["hashchange", "click", "resize"]) addEventListener(event, render);
addEventListener("keydown", ({ key }) => key === "Escape" && open(""));

const keepAwake = () => navigator.wakeLock?.request().catch(() => {});
document.addEventListener("visibilitychange", keepAwake);
keepAwake();

function tick() {
  live.check();
  render();
}

const policy = globalThis.trustedTypes?.createPolicy("worker", { createScriptURL: (url) => url });
new Worker(policy?.createScriptURL("/static/ticker.js") ?? "/static/ticker.js").onmessage = tick;
setInterval(tick, 1000); // in case the worker could not be loaded
render();
