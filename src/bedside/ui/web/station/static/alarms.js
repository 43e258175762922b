import { fromTemplate, parts, setChildren, setData, setText } from "/common/dom.js";
import { mayAct } from "./session.js";
import { ownAlarms, patientOf } from "./ward.js";
import { RANK, alarmText, bedName, byUrgency, clock, detailOf, isCalling, isLive } from "./words.js";

const SETTLE_MS = 600; // a click meant for the row that was here a moment ago must not silence this one

/** Every alarm of the ward as {key, bed, alarm}, most urgent and then newest first. */
export function listed(ward) {
  const ofStation = ward.alarms.map((alarm) => ({ key: alarm.name, bed: null, alarm }));
  const ofBeds = ward.beds.flatMap((bed) =>
    ownAlarms(bed).map((alarm) => ({ key: JSON.stringify([bed.id, patientOf(bed), alarm.name, alarm.time]), bed, alarm })),
  );
  return [...ofStation, ...ofBeds].sort((a, b) => byUrgency(a.alarm, b.alarm) || b.alarm.time - a.alarm.time);
}

/**
 * One item for each episode, named for its gravest live alarm, with the rest of its alarms as `others`.
 * What has ended gets an item of its own, unless the episode goes on at high priority: a lesser row would hide it.
 */
export function byEpisode(items) {
  const episodes = new Map();
  for (const item of items) {
    const { bed, alarm: { episode, ended } } = item;
    const goesOn = (other) => other.episode === episode && other.priority === "high" && !other.ended;
    const key = episode == null ? item.key : JSON.stringify([bed.id, patientOf(bed), episode, ended && !bed.alarms.some(goesOn)]);
    episodes.set(key, [...(episodes.get(key) ?? []), item]);
  }
  return [...episodes].map(([key, members]) => {
    const { bed } = members[0];
    const alarms = members.map(({ alarm }) => alarm);
    if (bed) alarms.sort((a, b) => !!a.ended - !!b.ended || bed.alarms.indexOf(a) - bed.alarms.indexOf(b));
    return { key, bed, alarm: alarms[0], others: alarms.slice(1) };
  });
}

/** What should be heard, as a map from a key to its priority. */
export function calls(ward, items) {
  const heard = new Map();
  for (const { key, bed, alarm } of items) {
    const allowed = !bed || (bed.sound && RANK[bed.sound] <= RANK[alarm.priority]);
    if (isCalling(alarm) && !alarm.quiet && allowed) heard.set(key, alarm.priority);
  }
  for (const bed of ward.beds) {
    const reminds = bed.sound && !bed.alarms.some((alarm) => isCalling(alarm) && !alarm.quiet && alarm.priority === bed.sound);
    if (reminds) heard.set(`reminder ${bed.id}`, bed.sound);
  }
  return heard;
}

export function canAcknowledge(bed, alarm) {
  return mayAct() && Boolean(bed) && isCalling(alarm) && (alarm.source === "station" || (bed.online && bed.remote_control));
}

export function placeOf(bed, withWard) {
  return bed ? `${withWard ? `${bed.ward} · ` : ""}${bedName(bed)}` : "Station";
}

export class AlarmList {
  #node;
  #actions;
  #rows = new Map();

  constructor(node, actions) {
    [this.#node, this.#actions] = [node, actions];
  }

  show(items, withWard) {
    this.#rows = new Map(items.map(({ key }) => [key, this.#rows.get(key) ?? newRow()]));
    for (const [place, { key, bed, alarm, others }] of items.entries()) {
      const row = this.#rows.get(key);
      const seat = `${place} ${alarm.name}`;
      if (row.seat !== seat) [row.seat, row.placedMs] = [seat, performance.now()];
      row.acknowledge.disabled = performance.now() - row.placedMs < SETTLE_MS;
      setData(row.node, "priority", alarm.stale ? "" : alarm.priority);
      setData(row.node, "calling", [alarm, ...others].some((each) => isLive(each) && isCalling(each)) ? "yes" : "");
      setData(row.node, "ended", alarm.ended && !alarm.stale ? "yes" : "");
      setText(row.bed, placeOf(bed, withWard));
      setText(row.time, clock(alarm.time));
      setText(row.text, alarmText(alarm));
      setText(row.detail, detailOf(alarm));
      setText(row.others, others.map(alarmText).join("\n"));
      row.acknowledge.hidden = ![alarm, ...others].some((each) => canAcknowledge(bed, each));
      row.open.onclick = () => bed && this.#actions.open(bed.id);
      row.acknowledge.onclick = () => this.#actions.acknowledge(bed, alarm.source === "bed" ? ownAlarms(bed) : [alarm]);
    }
    setChildren(this.#node, [...this.#rows.values()].map(({ node }) => node));
  }
}

function newRow() {
  const node = fromTemplate("alarm");
  return { node, ...parts(node) };
}
