"""Hours of monitoring, summed up: for a hand-over at the station, and for a Holter report.

Times are Unix seconds, or seconds from the beginning of a file that has no date.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from statistics import median_low
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.alarms.episodes import Episode
from bedside.appliance.events import BeatClass
from bedside.appliance.measurements import MEASUREMENTS, BloodPressure

STEP_S = 10  # as in the station's trends

# Why the patient was not monitored. Where two hold at once, the earlier one here is named.
Cause = Literal["standby", "no_data", "sensor_fault", "lead_off", "no_signal", "noise", "no_rate"]
_CAUSES: tuple[Cause, ...] = get_args(Cause)
_UNHEARD_S = 3
_WITHOUT_RATE = ("asystole", "vf")  # the heart has no rate then, and the monitor is far from blind
_RATES = tuple(row.key for row in MEASUREMENTS.values() if "hr" in (row.key, row.stands_in_for))


class Line(NamedTuple):
    """One line of a trend."""

    key: str
    lead: int | None = None  # among the ECG leads, for a measurement that has a number for each


class VitalsGrid:
    """The lowest, middle and highest value of each measurement in each step. A day of one takes 100 kB."""

    def __init__(self, since: float, to: float) -> None:
        self.since, self.to = since, max(to, since + 1)
        self.first = math.floor(since / STEP_S) * STEP_S
        self.steps = math.ceil((self.to - self.first) / STEP_S)
        self.heard = np.zeros(self.steps, np.bool_)
        self.readings: dict[str, list[tuple[float, BloodPressure]]] = {}
        self.beats: dict[BeatClass, NDArray[np.int32]] = {}
        self._lines: dict[Line, NDArray[np.float32]] = {}
        self._last_reading: dict[str, object] = {}
        self._step = -1
        self._open: dict[Line, list[float]] = {}

    @property
    def lines(self) -> dict[Line, NDArray[np.float32]]:
        """Each as [lowest or middle or highest, step], with NaN where nothing was measured."""
        self._close_step()
        return self._lines

    def add(self, time: float, vitals: object) -> None:
        """`vitals` has the measurements as attributes. A summed-up step may add `KEY_min` and `KEY_max`."""
        if not 0 <= (step := self.step_at(time)) < self.steps:
            return
        if step != self._step:
            self._close_step()
        self._step, self.heard[step] = step, True
        for key in MEASUREMENTS:
            if (value := getattr(vitals, key, None)) is None:
                continue
            if isinstance(value, BloodPressure):
                self._add_reading(key, time, value)
            elif isinstance(value, Sequence):
                for lead, number in enumerate(value):
                    self._open.setdefault(Line(key, lead), []).extend([] if number is None else [number])
            else:
                ends = [getattr(vitals, f"{key}_{end}", None) for end in ("min", "max")]
                numbers = self._open.setdefault(Line(key), [])
                numbers += [value, *(end for end in ends if end is not None)]

    def add_beat(self, time: float, label: BeatClass) -> None:
        if 0 <= (step := self.step_at(time)) < self.steps:
            if label not in self.beats:
                self.beats[label] = np.zeros(self.steps, np.int32)
            self.beats[label][step] += 1

    def step_at(self, time: float) -> int:
        return math.floor((time - self.first) / STEP_S)

    def between(self, since: float, to: float) -> slice:
        """The steps that begin in this range, and the one in which the whole begins."""
        return slice(0 if since <= self.since else self._first_from(since), self._first_from(to))

    def _first_from(self, time: float) -> int:
        return max(math.ceil((time - self.first) / STEP_S), 0)

    def _add_reading(self, key: str, time: float, reading: BloodPressure) -> None:
        """Each second repeats the latest one."""
        identity = reading.sys, reading.dia, reading.mean, reading.t
        if self._last_reading.get(key) != identity:
            self._last_reading[key] = identity
            self.readings.setdefault(key, []).append((min(time, self.to), reading))

    def _close_step(self) -> None:
        for line, numbers in self._open.items():
            if numbers and line not in self._lines:
                self._lines[line] = np.full((3, self.steps), np.nan, np.float32)
            if numbers:
                self._lines[line][:, self._step] = min(numbers), median_low(numbers), max(numbers)
        self._open = {}


@dataclass(frozen=True)
class DatedEpisode:
    episode: Episode  # in the time of its run
    zero: float  # the date of that run's `t` = 0
    now_t: float | None = None  # how far an episode without an end has come, if it is known to go on
    run: str | None = None
    event: str | None = None  # at the station, the event whose strip shows it

    @property
    def since(self) -> float:
        return self.zero + self.episode.start

    @property
    def to(self) -> float:
        """Of one whose end was never heard, the last that is known."""
        last_t = max(alarm.raised_t for alarm in self.episode.alarms) if self.now_t is None else self.now_t
        return self.zero + max(last_t if self.episode.end is None else self.episode.end, self.episode.start)

    @property
    def gravity(self) -> tuple[tuple[int, int], float, float, float]:
        """Less is graver. Of equals, the latest comes first."""
        alarm = self.episode.gravest
        return alarm.rule.rank, -alarm.severity, round(self.since - self.to), -self.since

    def spans_of(self, name: str) -> Iterator[tuple[float, float]]:
        for alarm in (alarm for alarm in self.episode.alarms if alarm.name == name):
            until = alarm.until if alarm.until is not None else self.now_t or alarm.raised_t
            yield self.zero + alarm.began, self.zero + until


@dataclass(frozen=True)
class Change:
    """Something that staff did to the alarms."""

    time: float
    kind: Literal["off", "on", "limits", "standby", "resume"]
    subject: str = ""  # an alarm's name, or the limits in words
    by: str | None = None


class Off(NamedTuple):
    name: str
    since: float | None  # None, like `to`, where the log does not say
    to: float | None
    still: bool
    by: str | None = None


class Blind(NamedTuple):
    cause: Cause
    since: float
    to: float


@dataclass
class Summary:
    vitals: VitalsGrid
    episodes: list[DatedEpisode] = field(default_factory=list)  # also from before the period
    changes: list[Change] = field(default_factory=list)  # likewise
    leads: tuple[str, ...] = ()
    limits: dict[str, float] = field(default_factory=dict)  # at the end, if they are known
    alarms_off: tuple[str, ...] | None = None  # likewise
    notes: list[str] = field(default_factory=list)  # what the reader must know of its sources
    episodes_from: float | None = None  # if a full log has lost those before

    def within(self) -> list[DatedEpisode]:
        """The period's episodes, oldest first."""
        return sorted(filter(self.covers, self.episodes), key=lambda each: each.since)

    def covers(self, dated: DatedEpisode) -> bool:
        """An alarm may be raised after its event has ended."""
        raised = dated.zero + dated.episode.alarms[-1].raised_t
        return max(dated.to, raised) >= self.vitals.since - 1 and dated.since <= self.vitals.to

    def gravest(self) -> list[DatedEpisode]:
        """The patient's own episodes: kinds take turns, so that one cannot hide another.

        The two worst of each kind of high priority come before all others.
        """
        own = [each for each in self.within() if each.episode.gravest.kind == "physiological"]
        seen: Counter[str] = Counter()
        ranked = []
        for each in sorted(own, key=lambda each: each.gravity):
            name = each.episode.gravest.name
            is_urgent = each.episode.gravest.priority == "high" and seen[name] < 2
            ranked.append(((not is_urgent, seen[name]), each))
            seen[name] += 1
        return [each for _, each in sorted(ranked, key=lambda pair: pair[0])]

    def offs(self) -> list[Off]:
        """The alarms that were off at some time in the period; those that still are come first."""
        found: list[Off] = []
        begun: dict[str, Change] = {}
        for change in self._changes("off", "on"):
            if change.kind == "off":
                begun.setdefault(change.subject, change)  # a restart says it again
            elif change.time >= self.vitals.since:
                off = begun.pop(change.subject, None)
                found.append(
                    Off(
                        change.subject, off.time if off else None, change.time, False, off.by if off else None
                    )
                )
            else:
                begun.pop(change.subject, None)
        still = tuple(begun) if self.alarms_off is None else self.alarms_off
        found += (Off(name, off.time, None, name in still, off.by) for name, off in begun.items())
        found += (Off(name, None, None, True) for name in still if name not in begun)
        return sorted(found, key=lambda off: (not off.still, -(off.since or 0)))

    def limit_changes(self) -> list[Change]:
        """Of the period, the newest first."""
        return [change for change in self._changes("limits") if change.time >= self.vitals.since][::-1]

    def blind(self) -> list[Blind]:
        """Oldest first. What has no rate and no explanation counts too: silence must not pass for calm."""
        grid, since = self.vitals, math.floor(self.vitals.since)
        seconds = math.ceil(grid.to) - since

        def by_second(steps: NDArray[np.bool_]) -> NDArray[np.bool_]:
            return np.repeat(steps, STEP_S)[since - grid.first :][:seconds]

        def during(spans: Iterable[tuple[float, float]]) -> NDArray[np.bool_]:
            flags = np.zeros(seconds, np.bool_)
            for a, b in spans:
                flags[max(round(a - since), 0) : max(round(b - since), 0)] = True
            return flags

        def alarmed(*names: str) -> NDArray[np.bool_]:
            return during(span for each in self.episodes for name in names for span in each.spans_of(name))

        rated = np.zeros(grid.steps, np.bool_)
        for line in (grid.lines[Line(key)] for key in _RATES if Line(key) in grid.lines):
            rated |= ~np.isnan(line[1])
        special = {
            "standby": during(self._standbys(rated)),
            "no_data": by_second(~grid.heard),
            "no_rate": by_second(~rated) & ~alarmed(*_WITHOUT_RATE),
        }
        codes = np.full(seconds, -1, np.int8)
        for code, cause in reversed(list(enumerate(_CAUSES))):
            codes[special[cause] if cause in special else alarmed(cause)] = code
        edges = [0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), seconds]
        return [
            Blind(_CAUSES[codes[a]], max(since + a, grid.since), min(since + b, grid.to))
            for a, b in pairwise(edges)
            # Where the period begins or ends, the first or the next vitals may not have come yet.
            if codes[a] >= 0 and not (_CAUSES[codes[a]] == "no_data" and b - a <= _UNHEARD_S)
        ]

    def _standbys(self, rated: NDArray[np.bool_]) -> Iterator[tuple[float, float]]:
        """A move or a restart ends one with no entry in the log, so a heart rate ends it too."""
        grid, changes = self.vitals, self._changes("standby", "resume")
        # Two steps in a row, since one may still hold rates from before the standby.
        rated_times = grid.first + STEP_S * np.flatnonzero(rated & np.r_[rated[1:], True])
        for change, following in zip_longest(changes, changes[1:]):
            if change.kind == "standby":
                later = rated_times[rated_times >= change.time][:1].tolist()
                yield change.time, min([following.time if following else grid.to, *later])

    def _changes(self, *kinds: str) -> list[Change]:
        chosen = (
            change for change in self.changes if change.kind in kinds and change.time <= self.vitals.to + 1
        )
        return sorted(chosen, key=lambda change: change.time)
