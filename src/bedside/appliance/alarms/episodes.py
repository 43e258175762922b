"""Alarms as staff read them: one episode for each event, named for its gravest alarm."""

from collections.abc import Iterable, Sequence
from typing import get_args

import msgspec
from msgspec.structs import replace

from bedside.appliance.alarms.grouping import Grouping
from bedside.appliance.alarms.rules import Rule, rule_for
from bedside.appliance.events import AlarmChange, AlarmKind, AlarmProgress, Priority
from bedside.appliance.limits import Limits

_LONG_AFTER_S = 60.0


class Alarm(msgspec.Struct, frozen=True):
    """One alarm, from when it was raised. Times are seconds of signal."""

    name: str
    priority: Priority
    kind: AlarmKind
    text: str
    detail: str  # of its worst moment
    episode: int
    raised_t: float
    began: float  # the event itself
    hr: int | None = None
    severity: float = 0
    cleared_t: float | None = None
    until: float | None = None
    acknowledged: bool = False

    @classmethod
    def of(cls, raised: AlarmChange) -> "Alarm":
        began = raised.t if raised.began is None else raised.began
        words = raised.name, raised.priority, raised.kind, raised.text, raised.detail
        return cls(*words, raised.episode or 0, raised.t, began, raised.hr, raised.severity)

    @property
    def rule(self) -> Rule:
        return rule_for(self.name, self.text, self.priority, self.kind)

    def after(self, event: AlarmChange | AlarmProgress) -> "Alarm":
        """This alarm, given a later event under its name."""
        if isinstance(event, AlarmChange) and event.state == "acknowledged":
            return replace(self, acknowledged=True)
        if self.cleared_t is not None:
            return self
        alarm = replace(self, detail=event.detail, hr=event.hr, severity=event.severity)
        if isinstance(event, AlarmProgress):
            return alarm
        return replace(alarm, cleared_t=event.t, until=event.t if event.until is None else event.until)


class Episode(msgspec.Struct, frozen=True):
    gravest: Alarm  # where that alarm came several times, the worst of them
    alarms: tuple[Alarm, ...]  # in the order in which they were raised
    start: float
    end: float | None  # None while it goes on
    hr: int | None  # the most extreme rate

    @classmethod
    def of(cls, alarms: Sequence[Alarm]) -> "Episode":
        """Its span is that of the gravest alarm's event: lesser alarms, being averages, trail behind it."""
        gravest = min(alarms, key=lambda alarm: (alarm.rule.rank, -alarm.severity))
        rule = gravest.rule
        main = [a for a in alarms if a.name == rule.name or (rule.latches and a.rule.latches)]
        ends = [alarm.until for alarm in main if alarm.until is not None]
        rates = [a.hr for a in alarms if a.hr is not None and a.rule.rate == rule.rate]
        hr = (min if rule.rate == "slow" else max)(rates, default=None) if rule.rate else None
        end = max(ends) if len(ends) == len(main) else None
        return cls(gravest, tuple(alarms), min(alarm.began for alarm in main), end, hr)

    def reaches(self, lowest: Priority) -> bool:
        return self.gravest.rule.rank[0] <= get_args(Priority).index(lowest)

    @property
    def times(self) -> int:
        """How often its gravest alarm came."""
        return sum(alarm.name == self.gravest.name for alarm in self.alarms)

    @property
    def names(self) -> list[str]:
        """Of its alarms, each once and the gravest first."""
        return list(dict.fromkeys(a.name for a in sorted(self.alarms, key=lambda alarm: alarm.rule.rank)))

    @property
    def aftermath(self) -> Alarm | None:
        """The gravest of its lesser alarms that is still active, or went on long after the event itself."""
        if (end := self.end) is None:
            return None
        late = (
            a
            for a in self.alarms
            if a.until is None or (a.until - end > _LONG_AFTER_S and a.priority != "low")
        )
        return min(late, key=lambda alarm: alarm.rule.rank, default=None)


class Regrouping:
    """Gives episodes, numbered down from -1, to the alarms of a recording or of an older bed."""

    def __init__(self) -> None:
        self._grouping = Grouping()

    def __call__(self, change: AlarmChange) -> AlarmChange:
        if change.episode is None and change.state == "raised":
            alarm = Alarm.of(change)
            number, _ = self._grouping.raised(alarm.rule, change.t, alarm.began, Limits().rhythm_timeout_s)
            return replace(change, episode=-number)
        if change.episode is None and change.state == "cleared":
            self._grouping.cleared(change.name, change.t, change.t if change.until is None else change.until)
        return change


class AlarmList:
    """Every alarm so far, oldest first, from the core's events."""

    def __init__(self) -> None:
        self.alarms: list[Alarm] = []
        self._newest: dict[str, int] = {}  # places in the list, by name

    def note(self, event: AlarmChange | AlarmProgress) -> None:
        if isinstance(event, AlarmChange) and event.state == "raised":
            self._newest[event.name] = len(self.alarms)
            self.alarms.append(Alarm.of(event))
        elif (place := self._newest.get(event.name)) is not None:
            self.alarms[place] = self.alarms[place].after(event)


def episodes_of(alarms: Iterable[Alarm]) -> list[Episode]:
    """Oldest first."""
    members: dict[int, list[Alarm]] = {}
    for alarm in alarms:
        members.setdefault(alarm.episode, []).append(alarm)
    return sorted(map(Episode.of, members.values()), key=lambda episode: episode.start)
