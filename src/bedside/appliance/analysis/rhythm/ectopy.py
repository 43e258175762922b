"""Patterns of ventricular beats."""

import statistics
from collections import deque
from itertools import dropwhile, pairwise

from bedside.appliance.alarms.condition import Condition
from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.limits import Limits

_RUN_BEATS = 3
_RUN_LASTS_S = 2.5  # after its last beat; classes come a second or two late
_POSSIBLE = 0.1  # the chance of being ventricular, under which a beat ends a run
_RUN_SLACK = 1.2  # times the interval at the VT rate
_RATE_BEATS = 9
_BIGEMINY = (False, True) * 3
_REAL = 2.0  # log-odds of being a beat at all, on average over a run
_MOSTLY, _SURELY = 0.6, 0.72  # the mean chance of being ventricular, over a whole run and over a short one
# Such beats in a run are movement, or else a VT so fast or disordered that its waveform raises the alarm.
_DOUBTFUL, _SHORTEST_RR_S = 1.2, 0.2


class Ectopy:
    def __init__(self) -> None:
        self._recent: deque[Classed] = deque(maxlen=24)
        self._pvcs: deque[float] = deque()
        self._found: dict[str, Condition] = {}
        self._run_began, self._run_beats = 0.0, 0

    def add(self, beat: Classed, limits: Limits) -> None:
        self._recent.append(beat)
        if beat.label == "V" and beat.beat.score > _REAL:
            self._pvcs.append(beat.beat.at)
            self.per_minute(beat.beat.at)  # drops the old ones
        self._found = {}
        recent = list(self._recent)
        self._follow_run(recent, limits)
        if beat.ventricular < _POSSIBLE:
            return
        if tuple(each.label == "V" for each in recent[-len(_BIGEMINY) :]) == _BIGEMINY:
            began = recent[1 - len(_BIGEMINY)].beat.at / RATE_HZ
            self._found["bigeminy"] = Condition(began=began, until=beat.beat.at / RATE_HZ)
        run = recent[-_RUN_BEATS:]
        if all(each.label == "V" for each in run) and _rate(run, _RUN_BEATS) >= limits.vt_rate:
            self._found["pvc_run"] = self._run(recent, _RUN_BEATS)
        if _vt_rate(recent, round(limits.vt_beats), limits.vt_rate) >= limits.vt_rate:
            self._found["vt"] = self._run(recent, round(limits.vt_beats) - 1)

    def _follow_run(self, recent: list[Classed], limits: Limits) -> None:
        """A run is of beats that may be ventricular, with no long interval between them."""
        last = recent[-1]
        if last.ventricular < _POSSIBLE:
            self._run_beats = 0
        elif self._run_beats and last.rr_s < _RUN_SLACK * 60 / limits.vt_rate:
            self._run_beats += 1
        else:
            self._run_began, self._run_beats = last.beat.at, 1

    def _run(self, recent: list[Classed], fewest: int) -> Condition:
        """Its rate is the median, which the interval that leads into the run cannot pull down."""
        run = recent[-min(max(self._run_beats, fewest), _RATE_BEATS) :]
        beats = [each.beat.at for each in dropwhile(lambda each: each.ventricular < _POSSIBLE, run[:-2])]
        beats += [each.beat.at for each in run[-2:]]
        bpm = round(60 * RATE_HZ / statistics.median(b - a for a, b in pairwise(beats)))
        began = min(self._run_began, beats[0]) / RATE_HZ
        return Condition(f"{bpm} bpm", severity=bpm, hr=bpm, began=began, until=beats[-1] / RATE_HZ)

    def per_minute(self, at: float) -> int:
        while self._pvcs and at - self._pvcs[0] > 60 * RATE_HZ:
            self._pvcs.popleft()
        return len(self._pvcs)

    def conditions(self, at: float) -> dict[str, Condition]:
        if self._found and at - self._recent[-1].beat.at > _RUN_LASTS_S * RATE_HZ:
            self._found = {}
        return self._found


def _rate(run: list[Classed], count: int) -> float:
    """The rate of a run of that many real beats; 0 if it is not one."""
    if len(run) < count or sum(each.beat.score for each in run) < _REAL * count:
        return 0
    return 60 * RATE_HZ * (count - 1) / (run[-1].beat.at - run[0].beat.at)


def _vt_rate(recent: list[Classed], count: int, slowest_bpm: float) -> float:
    """The rate of the VT that the latest beats make; 0 for none.

    A run often starts with a fusion beat, so its beats need only be unusual, and mostly ventricular.
    Nor does it wait for the class of its last beat, if that came on time after ventricular ones.
    """
    run = recent[-count:]
    if not any(all(each.usual) and each.label != "V" for each in run) and _is_ventricular(run, _MOSTLY):
        return _rate(run, count)
    if recent[-1].next_rr_s < 60 / slowest_bpm and _is_ventricular(run[1:], _SURELY):
        return _rate(run[1:], count - 1)
    return 0


def _is_ventricular(run: list[Classed], share: float) -> bool:
    if any(each.beat.score < _DOUBTFUL or each.rr_s < _SHORTEST_RR_S for each in run[1:]):
        return False
    return sum(each.ventricular for each in run) > share * len(run)
