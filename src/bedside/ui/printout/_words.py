"""A summary in words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.limits import DEFAULT_LIMITS
from bedside.appliance.measurements import LIMITS, PATIENT_KINDS
from bedside.appliance.offline.summary import Blind, Cause, DatedEpisode, Off, Summary
from bedside.ui.printout.content import Clock
from bedside.ui.text.alarm_names import short_name
from bedside.ui.text.episodes import aftermath_of, detail_of, extent_of, span

MARKS = {"high": "***", "medium": "**", "low": "*"}

_CAUSES: dict[Cause, str] = {
    "standby": "Standby",
    "no_data": "No data",
    "sensor_fault": "Sensor fault",
    "lead_off": "Lead off",
    "no_signal": "No signal",
    "noise": "Too noisy to analyse",
    "no_rate": "No heart rate found",
}
_LIMIT_KEY = re.compile(rf"\b({'|'.join(LIMITS)})\b")


class Dates:
    """Times of day, with the day wherever it could be in doubt."""

    def __init__(self, clock: Clock, summary: Summary) -> None:
        self._clock, self._since, self._to = clock, summary.vitals.since, summary.vitals.to

    def second(self, time: float) -> str:
        return self._dated(time, self._clock.second(time))

    def minute(self, time: float) -> str:
        return (
            self.second(time)
            if self._to - self._since < 3600
            else self._dated(time, self._clock.minute(time))
        )

    def _dated(self, time: float, words: str) -> str:
        days = {self._clock.day(each) for each in (self._since, self._to, time)}
        return f"{self._clock.day(time)} {words}" if len(days) > 1 else words


def title_of(dated: DatedEpisode) -> str:
    alarm = dated.episode.gravest
    return f"{MARKS[alarm.priority]} {alarm.text}"


def facts_of(dated: DatedEpisode) -> str:
    episode = dated.episode
    is_known = episode.end is not None or dated.now_t is not None
    extent = extent_of(episode, dated.now_t or 0, "and not over") if is_known else "end not known"
    texts = {alarm.name: alarm.text for alarm in episode.alarms}
    others = ", ".join(short_name(name, texts[name]) for name in episode.names[1:])
    parts = detail_of(episode), extent, aftermath_of(episode, "to the end"), f"with {others}" * bool(others)
    return "; ".join(filter(None, parts))


def counted(episodes: Iterable[DatedEpisode]) -> str:
    """Each kind once, the gravest first."""
    counts = Counter(each.episode.gravest.text for each in sorted(episodes, key=lambda each: each.gravity))
    return ", ".join(text + f" ×{count}" * (count > 1) for text, count in counts.items())


def blind_total(summary: Summary, blind: Sequence[Blind]) -> str:
    whole_s, lost_s = summary.vitals.to - summary.vitals.since, sum(each.to - each.since for each in blind)
    if not blind:
        return "none"
    return f"{span(lost_s)} ({'under 1' if lost_s < whole_s / 100 else round(100 * lost_s / whole_s)} %)"


def blind_lines(blind: Sequence[Blind], dates: Dates) -> list[str]:
    """A line for each cause, the longest first."""
    causes: defaultdict[Cause, list[Blind]] = defaultdict(list)
    for each in blind:
        causes[each.cause].append(each)
    lines = []
    for cause, spans in sorted(
        causes.items(), key=lambda item: sum(each.since - each.to for each in item[1])
    ):
        longest = max(spans, key=lambda each: each.to - each.since)
        words = f"{_CAUSES[cause]}: {span(sum(each.to - each.since for each in spans))}"
        if len(spans) > 1:
            words += f", {len(spans)} times; longest {span(longest.to - longest.since)}"
        lines.append(f"{words} at {dates.minute(longest.since)}")
    return lines


def alarm_text(name: str) -> str:
    return RULES[name].text if name in RULES else name


def off_line(off: Off, dates: Dates) -> str:
    name, by = alarm_text(off.name), f" ({off.by})" * bool(off.by)
    if off.still:
        return f"STILL OFF: {name}" + (
            f", since {dates.minute(off.since)}{by}" if off.since is not None else ""
        )
    since = "" if off.since is None else f" from {dates.minute(off.since)}{by}"
    return f"Was off: {name}{since}" + ("" if off.to is None else f" until {dates.minute(off.to)}")


def limit_lines(summary: Summary, dates: Dates) -> list[str]:
    return [
        f"{dates.minute(change.time)}: {_LIMIT_KEY.sub(lambda key: LIMITS[key[0]].label, change.subject)}"
        + f" ({change.by})" * bool(change.by)
        for change in summary.limit_changes()
    ]


def unusual_limits(summary: Summary, patient: str) -> str:
    """Whenever and wherever they were set."""
    if not (kind := next((kind for kind in PATIENT_KINDS if kind in patient), None)):
        return ""
    known = ((LIMITS[key], value) for key, value in summary.limits.items() if key in LIMITS)
    unusual = [
        f"{limit.label} {value:g} (default {default:g})"
        for limit, value in known
        if value != (default := getattr(DEFAULT_LIMITS[kind], limit.key))
    ]
    return f"Limits at the end: {', '.join(unusual)}" * bool(unusual)
