"""Turns conditions and key presses into alarms. It is handed the time, and reads no clock."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from bedside.appliance.alarms.condition import Condition, Conditions
from bedside.appliance.alarms.rules import RULES, Rule
from bedside.appliance.events import AlarmChange, AlarmProgress, Annunciation, ShownAlarm

PAUSE_S = 120.0
REMINDER_EVERY_S, REMINDER_S = 120.0, 6.0

_ORDER = {name: place for place, name in enumerate(RULES)}


@dataclass
class _Course:
    """One condition, from its first report until it has been absent for its hold time."""

    first_t: float
    last_t: float
    began: float
    until: float
    detail: str  # for the banner
    worst: Condition

    @classmethod
    def of(cls, t: float, condition: Condition) -> "_Course":
        return cls(t, t, t, 0.0, condition.detail, condition)

    @property
    def summary(self) -> str:
        return self.worst.summary or self.worst.detail

    def follow(self, t: float, condition: Condition) -> bool:
        """Whether the event is now worse than it has been."""
        self.last_t, self.detail = t, condition.detail
        self.began = min(self.began, t if condition.began is None else condition.began)
        self.until = t if condition.until is None else condition.until
        before = self.summary
        if condition.severity > self.worst.severity:
            self.worst = condition
        return self.summary != before

    def lapse(self) -> None:
        """The alarm stays for its hold time, but must not quote a number that is no longer true."""
        self.detail = self.summary


@dataclass
class _Alarm:
    rule: Rule
    course: _Course
    since: float
    active: bool = True
    acknowledged_at: float | None = None
    paused: bool = False  # the running audio pause covers it


class AlarmMachine:
    """No key silences what has not been shown, and no high-priority alarm is ever masked."""

    def __init__(self) -> None:
        self._seen: dict[str, _Course] = {}
        self._alarms: dict[str, _Alarm] = {}
        self._paused_until: float | None = None
        self._onsets = 0
        self._audible: set[tuple[str, float]] = set()
        self._last: tuple[object, ...] | None = None

    def is_active(self, name: str) -> bool:
        return name in self._alarms and self._alarms[name].active

    def step(
        self, t: float, conditions: Conditions, delays_s: Mapping[str, float] = {}
    ) -> list[AlarmChange | AlarmProgress]:
        """Take the conditions present now. `delays_s` overrides the rules' delays."""
        changes: list[AlarmChange | AlarmProgress] = []
        if self._paused_until is not None and t >= self._paused_until:
            self.pause(t, on=False)
        for name, course in list(self._seen.items()):
            if name not in conditions:
                course.lapse()
                if t - course.last_t >= RULES[name].hold_s:
                    del self._seen[name]
                    changes += self._clear(t, name)
        for name, given in conditions.items():
            rule, condition = RULES[name], Condition(given) if isinstance(given, str) else given
            course = self._seen.setdefault(name, _Course.of(t, condition))
            worse = course.follow(t, condition)
            if self.is_active(name):
                changes += [AlarmProgress(t, name, course.summary, course.worst.hr)] * worse
            elif t - course.first_t >= delays_s.get(name, rule.delay_s):
                paused = self._paused_until is not None and rule.priority != "high"
                self._alarms[name] = _Alarm(rule, course, t, paused=paused)
                changes.append(_change(t, self._alarms[name], "raised"))
        return changes

    def acknowledge(self, t: float) -> list[AlarmChange]:
        changes = []
        for alarm in self._shown():
            if alarm.acknowledged_at is None:
                changes.append(_change(t, alarm, "acknowledged"))
            alarm.acknowledged_at = t
            if not alarm.active:
                del self._alarms[alarm.rule.name]
        return changes

    def pause(self, t: float, *, on: bool) -> None:
        self._paused_until = t + PAUSE_S if on else None
        for alarm in self._alarms.values():
            alarm.paused = on

    def relatch(self, t: float, earlier: Iterable[ShownAlarm]) -> None:
        """Bring back, as ended, the latching alarms that were unacknowledged before a restart."""
        for alarm in earlier:
            rule = RULES.get(alarm.name)
            if rule and rule.latches and not alarm.acknowledged:
                course = _Course.of(t, Condition("before the restart"))
                self._alarms.setdefault(rule.name, _Alarm(rule, course, t, active=False))

    def reset(self, t: float) -> list[AlarmChange]:
        """End every alarm, latched or not, and the audio pause."""
        changes = [_change(t, alarm, "cleared") for alarm in self._alarms.values() if alarm.active]
        self._seen, self._alarms, self._paused_until = {}, {}, None
        return changes

    def annunciate(self, t: float) -> list[Annunciation]:
        """What to show and sound, if that differs from last time."""
        shown = self._shown()
        sounding = [alarm for alarm in shown if not alarm.paused and _due(alarm, t)]
        sound = sounding[0].rule.priority if sounding else None
        audible = {(alarm.rule.name, alarm.since) for alarm in sounding if alarm.rule.priority == sound}
        self._onsets += bool(audible - self._audible)
        self._audible = audible
        state = (tuple(map(_show, shown)), sound, self._onsets, self._paused_until)
        if state == self._last:
            return []
        self._last = state
        return [Annunciation(t, *state)]

    def _clear(self, t: float, name: str) -> list[AlarmChange]:
        if not self.is_active(name):
            return []
        alarm = self._alarms[name]
        alarm.active = False
        if not alarm.rule.latches or alarm.acknowledged_at is not None:
            del self._alarms[name]
        return [_change(t, alarm, "cleared")]

    def _shown(self) -> list[_Alarm]:
        masked = {name for alarm in self._alarms.values() if alarm.active for name in alarm.rule.masks}
        return [self._alarms[name] for name in sorted(self._alarms.keys() - masked, key=_ORDER.__getitem__)]


def _due(alarm: _Alarm, t: float) -> bool:
    if alarm.acknowledged_at is None:
        return True
    rounds, into_round = divmod(t - alarm.acknowledged_at, REMINDER_EVERY_S)
    return rounds >= 1 and into_round < REMINDER_S


def _change(t: float, alarm: _Alarm, state: Literal["raised", "cleared", "acknowledged"]) -> AlarmChange:
    rule, course = alarm.rule, alarm.course
    detail, until = (course.summary, course.until) if state == "cleared" else (course.detail, None)
    return AlarmChange(
        t, rule.name, state, rule.priority, rule.kind, rule.text, detail, course.worst.hr, course.began, until
    )


def _show(alarm: _Alarm) -> ShownAlarm:
    rule, acknowledged = alarm.rule, alarm.acknowledged_at is not None
    return ShownAlarm(
        rule.name,
        rule.priority,
        rule.kind,
        rule.text,
        alarm.course.detail,
        alarm.since,
        acknowledged,
        not alarm.active,
    )
