"""Turns conditions and key presses into alarms. It is handed the time, and reads no clock."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

import msgspec

from bedside.appliance.alarms.condition import Condition, Conditions, Course
from bedside.appliance.alarms.grouping import Grouping
from bedside.appliance.alarms.rules import RULES, Rule
from bedside.appliance.events import AlarmChange, AlarmProgress, Annunciation, ShownAlarm

PAUSE_S = 120.0
REMINDER_EVERY_S, REMINDER_S = 120.0, 6.0

# An alarm that comes back within the time-out is quiet, but not for ever and not if it is worse.
QUIET_FOR_S = 120.0  # at a stretch
SOUND_AGAIN_S = 1800.0  # since it last sounded
_WORSE = 0.2  # of the severity that last sounded


@dataclass
class _Alarm:
    rule: Rule
    course: Course
    since: float
    episode: int | None = None
    active: bool = True
    acknowledged_at: float | None = None
    paused: bool = False  # the running audio pause covers it
    quiet: bool = False
    masked_at: float = -math.inf


class _Announced(msgspec.Struct, frozen=True):
    """The last time that an alarm was on the banner with its sound."""

    t: float
    episode: int | None
    severity: float


class AlarmMachine:
    """No key silences what has not been shown. A high-priority alarm is never masked, quiet or off."""

    def __init__(self, unreminded: Collection[str] = ()) -> None:
        """Once acknowledged, an `unreminded` alarm stays on show and never sounds again."""
        self._unreminded = unreminded
        self._seen: dict[str, Course] = {}
        self._alarms: dict[str, _Alarm] = {}
        self._grouping = Grouping()
        self._announced: dict[str, _Announced] = {}
        self._paused_until: float | None = None
        self._onsets = 0
        self._audible: set[tuple[str, float]] = set()
        self._last: tuple[object, ...] | None = None

    def is_active(self, name: str) -> bool:
        return name in self._alarms and self._alarms[name].active

    def step(
        self,
        t: float,
        conditions: Conditions,
        delays_s: Mapping[str, float] = {},
        *,
        timeout_s: float = 0,
        off: Collection[str] = (),
    ) -> list[AlarmChange | AlarmProgress]:
        """Take the conditions present now. `delays_s` overrides the rules' delays."""
        changes: list[AlarmChange | AlarmProgress] = [*self.end(t, off)] if off else []
        if self._paused_until is not None and t >= self._paused_until:
            self.pause(t, on=False)
        if not (conditions or self._seen):
            return changes
        for name, course in list(self._seen.items()):
            if name not in conditions:
                course.lapse()
                if t - course.last_t >= RULES[name].hold_s:
                    changes += self._clear(t, name)
        for rule in sorted(map(RULES.__getitem__, conditions), key=attrgetter("rank")):
            if not (rule.name in off and rule.can_be_off):
                changes += self._follow(t, rule, conditions[rule.name], delays_s, timeout_s)
        for alarm in self._alarms.values() if len(self._alarms) > 1 else ():
            for name in self._alarms.keys() & alarm.rule.masks if alarm.active else ():
                self._alarms[name].masked_at = t
        return changes

    def end(self, t: float, off: Iterable[str]) -> list[AlarmChange]:
        """End those of these alarms that can be switched off."""
        names = [name for name in off if name in self._seen and RULES[name].can_be_off]
        for name in names:
            self._announced.pop(name, None)  # switched on again, it sounds
        return [change for name in names for change in self._clear(t, name)]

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
                course = Course.of(t, Condition("before the restart"))
                self._alarms.setdefault(rule.name, _Alarm(rule, course, t, active=False))

    def reset(self, t: float) -> list[AlarmChange]:
        """End every alarm, latched or not, every time-out, and the audio pause."""
        changes = [_change(t, alarm, "cleared") for alarm in self._alarms.values() if alarm.active]
        self._seen, self._alarms, self._announced, self._paused_until = {}, {}, {}, None
        self._grouping.forget()
        return changes

    def annunciate(self, t: float) -> list[Annunciation]:
        """What to show and sound, if that differs from last time."""
        if not self._alarms and self._last == ((), None, self._onsets, self._paused_until):
            return []
        shown = self._shown()
        sounding = [alarm for alarm in shown if not (alarm.paused or alarm.quiet) and self._due(alarm, t)]
        sound = sounding[0].rule.priority if sounding else None
        heard = [alarm for alarm in sounding if alarm.rule.priority == sound]
        for alarm in heard:
            self._announced[alarm.rule.name] = _Announced(t, alarm.episode, alarm.course.worst.severity)
        audible = {(alarm.rule.name, alarm.since) for alarm in heard}
        self._onsets += bool(audible - self._audible)
        self._audible = audible
        state = (tuple(map(_show, shown)), sound, self._onsets, self._paused_until)
        if state == self._last:
            return []
        self._last = state
        return [Annunciation(t, *state)]

    def _follow(
        self, t: float, rule: Rule, given: Condition | str, delays_s: Mapping[str, float], timeout_s: float
    ) -> list[AlarmChange | AlarmProgress]:
        condition = Condition(given) if isinstance(given, str) else given
        course = self._seen[rule.name] = self._seen.get(rule.name) or Course.of(t, condition)
        worse = course.follow(t, condition)
        if self.is_active(rule.name):
            alarm, worst = self._alarms[rule.name], course.worst
            alarm.quiet = alarm.quiet and self._may_be_quiet(alarm, t)
            return [AlarmProgress(t, rule.name, course.summary, worst.hr, worst.severity)] if worse else []
        if t - course.first_t < delays_s.get(rule.name, rule.delay_s):
            return []
        episode, is_back = self._grouping.raised(rule, t, course.began, timeout_s)
        alarm = self._alarms[rule.name] = _Alarm(rule, course, t, episode)
        if rule.priority != "high":
            alarm.paused = self._paused_until is not None
            alarm.quiet = is_back and rule.group == "rhythm" and self._may_be_quiet(alarm, t)
        return [_change(t, alarm, "raised")]

    def _may_be_quiet(self, alarm: _Alarm, t: float) -> bool:
        """Only if it has sounded in this episode: one that was masked or paused is still news."""
        before = self._announced.get(alarm.rule.name)
        return (
            before is not None
            and before.episode == alarm.episode
            and t - alarm.since < QUIET_FOR_S
            and t - before.t < SOUND_AGAIN_S
            and alarm.course.worst.severity <= before.severity + _WORSE * abs(before.severity)
        )

    def _clear(self, t: float, name: str) -> list[AlarmChange]:
        course = self._seen.pop(name)
        if not self.is_active(name):
            return []
        alarm = self._alarms[name]
        alarm.active = False
        self._grouping.cleared(name, t, course.until)
        if not alarm.rule.latches or alarm.acknowledged_at is not None:
            del self._alarms[name]
        return [_change(t, alarm, "cleared")]

    def _shown(self) -> list[_Alarm]:
        """By priority, and within that what is happening now before what has ended.

        A masked alarm returns only if its condition outlasts the mask, and not for its hold time alone.
        """
        alarms = [alarm for alarm in self._alarms.values() if alarm.course.last_t > alarm.masked_at]
        alarms.sort(key=lambda alarm: (alarm.rule.rank[0], not alarm.active, alarm.rule.rank))
        return alarms

    def _due(self, alarm: _Alarm, t: float) -> bool:
        if alarm.acknowledged_at is None:
            return True
        rounds, into_round = divmod(t - alarm.acknowledged_at, REMINDER_EVERY_S)
        return rounds >= 1 and into_round < REMINDER_S and alarm.rule.name not in self._unreminded


def _change(t: float, alarm: _Alarm, state: Literal["raised", "cleared", "acknowledged"]) -> AlarmChange:
    rule, course, cleared = alarm.rule, alarm.course, state == "cleared"
    return AlarmChange(
        t,
        rule.name,
        state,
        rule.priority,
        rule.kind,
        rule.text,
        course.summary if cleared else course.detail,
        hr=course.worst.hr,
        began=course.began,
        until=course.until if cleared else None,
        severity=course.worst.severity,
        episode=alarm.episode,
    )


def _show(alarm: _Alarm) -> ShownAlarm:
    rule = alarm.rule
    return ShownAlarm(
        rule.name,
        rule.priority,
        rule.kind,
        rule.text,
        alarm.course.detail,
        alarm.since,
        acknowledged=alarm.acknowledged_at is not None,
        ended=not alarm.active,
        quiet=alarm.quiet,
        episode=alarm.episode,
    )
