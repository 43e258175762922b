"""Keeps the monitored QT value, its baseline and its conditions."""

import statistics
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass

import msgspec
import numpy as np

from bedside.appliance.alarms.limits import Limits, PatientKind
from bedside.appliance.analysis.beats.delineator import Marked
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.qt.average import FEWEST_BEATS, NOISY, TOO_FEW, average_beats
from bedside.appliance.analysis.qt.correction import LaggedInterval, corrected_ms
from bedside.appliance.analysis.qt.outcome import Outcome, QtRunner
from bedside.appliance.analysis.qt.protocol import AveragedBeat
from bedside.appliance.events import QtBeat
from bedside.appliance.options import QtcFormula

_REFRESH_S, _AVERAGED_S = 10.0, 15.0
_STARTING_S = 5.0
_STALE_S = 15.0
_LONGEST_RETRY_S = 320.0  # a failing plug-in is tried ever less often
_BASELINE_VALUES = 5  # the first baseline is the median of so many
_FASTEST_BPM: dict[PatientKind, int] = {"adult": 150, "paediatric": 180, "neonatal": 180}
_QT_RANGE_MS = (200, 800)
_PREMATURE = 0.8  # of the interval before: the next beat would cut into this one's T wave
_TRUE_HIGHPASS_HZ = 0.067  # a higher corner bends the ST segment and the T wave
_WIDE_QRS_MS = 120
_HYSTERESIS_MS = 10


@dataclass(frozen=True)
class QtSetup:
    front: FrontEnd
    channels: tuple[int, ...]  # each lead's place in the source
    runner: QtRunner
    formula: QtcFormula
    highpass_hz: float | None


@dataclass(frozen=True)
class _Request:
    beat: AveragedBeat
    count: int
    channel: int
    rr_s: float
    wide: bool


class QtWatch:
    def __init__(self, setup: QtSetup, is_active: Callable[[str], bool]) -> None:
        self._setup, self._is_active = setup, is_active
        self._baseline: QtBeat | None = None
        self._first: list[QtBeat] = []
        self._values_for_baseline = _BASELINE_VALUES
        self._fault: str | None = None
        self._retry_s = _REFRESH_S
        self.restart(0)

    def restart(self, start: int) -> None:
        """Forget the beats before that sample, but not the baseline."""
        self._start, self._due = start, 0.0
        self._beats: deque[Marked] = deque()
        self._interval = LaggedInterval()
        self._request: _Request | None = None
        self._wide = False
        self.value: QtBeat | None = None
        self.reason: str | None = "learning"

    @property
    def change_ms(self) -> int | None:
        return self.value.qtc_ms - self._baseline.qtc_ms if self.value and self._baseline else None

    @property
    def warning(self) -> str | None:
        if not self.value:
            return None
        if (self._setup.highpass_hz or 0) > _TRUE_HIGHPASS_HZ:
            return f"{self._setup.highpass_hz:g} Hz high-pass distorts T"
        if self._baseline and self._baseline.lead != self.value.lead:
            return "not the baseline's lead"
        return "wide QRS" if self._wide else None

    def reset_baseline(self) -> list[QtBeat]:
        self._baseline, self._first, self._values_for_baseline = None, [], 1
        return self._offer_baseline(self.value) if self.value else []

    def restore_baseline(self, t: float, beat: QtBeat) -> list[QtBeat]:
        self._baseline = msgspec.structs.replace(beat, t=t)
        return [self._baseline]

    def step(self, tick: Tick, hr: int | None, patient: PatientKind) -> list[QtBeat]:
        for marked in tick.marked:
            if marked.beat.beat.at >= self._start:
                self._beats.append(marked)
                self._interval.add(marked.beat.rr_s)
        while self._beats and self._beats[0].waves.t < tick.t - _AVERAGED_S:
            self._beats.popleft()
        if hr is None or hr > _FASTEST_BPM[patient]:
            starting = tick.t < self._start / RATE_HZ + _STARTING_S
            self._refuse("rate too high" if hr else "learning" if starting else "no heart rate")
        elif not self._request and tick.t >= self._due:
            self._ask(tick.t)
        elif self.value and tick.t - self.value.t > _STALE_S:
            self._refuse("algorithm too slow")
        if self._request and (outcome := self._setup.runner.poll()):
            request, self._request = self._request, None
            return self._take(tick.t, request, outcome) if hr else []
        return []

    def conditions(self, limits: Limits) -> dict[str, str]:
        conditions = {"qt_algorithm": self._fault} if self._fault else {}
        qtc_ms = self.value.qtc_ms if self.value else None
        for name, ms, limit in (
            ("qtc_high", qtc_ms, limits.qtc_high_ms),
            ("qtc_change", self.change_ms, limits.qtc_change_ms),
        ):
            if ms is not None and ms > limit - _HYSTERESIS_MS * self._is_active(name):
                conditions[name] = f"{ms} ms, limit {limit:g}"
        return conditions

    def _refuse(self, reason: str) -> None:
        self.value, self.reason = None, reason

    def _ask(self, t: float) -> None:
        setup = self._setup
        normal = [
            marked
            for before, marked in zip([None, *self._beats], self._beats, strict=False)
            if _is_normal(marked, setup.channels) and not (before and before.beat.label == "V")
        ]
        clean = [m for m in normal if m.beat.beat.noise[setup.channels.index(m.waves.lead)] < 0]
        if len(clean) < FEWEST_BEATS:
            self._due = t + 1
            noisy = 2 * sum(min(m.beat.beat.noise) > 0 for m in self._beats) > len(self._beats)
            starting = t < self._start / RATE_HZ + _AVERAGED_S
            self._refuse(NOISY if noisy else "learning" if starting else TOO_FEW)
            return
        self._due = t + _REFRESH_S
        counts = Counter(marked.waves.lead for marked in clean)
        channel = next((c for c in setup.channels if counts[c] >= FEWEST_BEATS), counts.most_common(1)[0][0])
        chosen = [marked for marked in clean if marked.waves.lead == channel]
        result = average_beats(setup.front, setup.channels.index(channel), [marked.beat for marked in chosen])
        if isinstance(result, str):
            self._refuse(result)
            return
        wide = statistics.median(marked.waves.qrs_ms or 0 for marked in chosen) > _WIDE_QRS_MS
        self._request = _Request(*result, channel, self._interval.rr_s, wide)
        setup.runner.submit(result[0])

    def _take(self, t: float, request: _Request, outcome: Outcome) -> list[QtBeat]:
        self._fault, marks = outcome.fault, outcome.marks
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S) if self._fault else _REFRESH_S
        if self._fault:
            self._due = t + self._retry_s
        if marks is None:
            self._refuse("algorithm failed" if self._fault else "T end unclear")
            return []
        qt_ms = 1000 * (marks.t_off_s - marks.qrs_on_s)
        if not _QT_RANGE_MS[0] <= qt_ms <= _QT_RANGE_MS[1]:
            self._refuse("QT out of range")
            return []
        qtc_ms = corrected_ms(qt_ms, request.rr_s, self._setup.formula)
        samples = request.beat.samples_mv.astype(np.float32)
        self.value = QtBeat(
            t,
            request.channel,
            RATE_HZ,
            samples,
            request.count,
            marks.qrs_on_s,
            marks.t_off_s,
            round(qt_ms),
            round(qtc_ms),
        )
        self.reason, self._wide = None, request.wide
        return [*self._offer_baseline(self.value), self.value]

    def _offer_baseline(self, value: QtBeat) -> list[QtBeat]:
        if self._baseline:
            return []
        self._first.append(value)
        if len(self._first) < self._values_for_baseline:
            return []
        middle = sorted(self._first, key=lambda beat: beat.qtc_ms)[len(self._first) // 2]
        self._baseline = msgspec.structs.replace(middle, t=value.t, baseline=True)
        return [self._baseline]


def _is_normal(marked: Marked, channels: tuple[int, ...]) -> bool:
    beat = marked.beat
    usual = beat.usual[channels.index(marked.waves.lead)]
    return usual and beat.label in "NQ" and beat.next_rr_s > _PREMATURE * beat.rr_s
