export const RANK = { high: 0, medium: 1, low: 2 };
const MARKS = { high: "***", medium: "**", low: "*" };
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const MINUTE = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });

export const figure = (value, digits = 0) => value?.toFixed(digits) ?? "-?-";
export const clock = (unixS) => TIME.format(1000 * unixS);
export const minute = (unixS) => MINUTE.format(1000 * unixS);
export const day = (unixS) => DAY.format(1000 * unixS);
export const bedName = ({ bed }) => (/^\d/.test(bed) ? `Bed ${bed}` : bed);
export const marked = ({ priority, text }) => (priority ? `${MARKS[priority]} ${text}` : text);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Whether an alarm still wants somebody's attention. */
export const isCalling = (alarm) => !alarm.acknowledged && !alarm.stale;

/** Whether its cause is known to be there now. */
export const isLive = (alarm) => !alarm.ended && !alarm.stale;

/** "Ended" leads, so that no lack of room can cut it off. */
export function alarmText(alarm) {
  if (alarm.stale) return `${alarm.ended ? "Ended, last" : "Last"} known: ${alarm.text}`;
  return alarm.ended ? `Ended: ${alarm.text}` : marked(alarm) + (alarm.acknowledged ? " ✓" : "");
}

export const detailOf = (alarm) => sentence([alarm.detail, alarm.quiet && "again"].filter(Boolean).join(" · "));

/** What is happening now first, by priority; within a priority, those that nobody has answered. */
export function byUrgency(a, b) {
  return !!a.stale - !!b.stale || !!a.ended - !!b.ended || RANK[a.priority] - RANK[b.priority] || !!a.acknowledged - !!b.acknowledged;
}
