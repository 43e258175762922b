"""Patterns of ventricular beats."""

from collections import deque

from bedside.appliance.alarms.limits import Limits
from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ

_RUN_BEATS = 3
_RUN_LASTS_S = 2.5  # after its last beat; classes come a second or two late
_BIGEMINY = (False, True) * 3
_REAL = 2.0  # log-odds of being a beat at all, on average over a run


class Ectopy:
    def __init__(self) -> None:
        self._recent: deque[Classed] = deque(maxlen=24)
        self._pvcs: deque[float] = deque()
        self._found: dict[str, str] = {}

    def add(self, beat: Classed, limits: Limits) -> None:
        self._recent.append(beat)
        if beat.label == "V" and beat.beat.score > _REAL:
            self._pvcs.append(beat.beat.at)
            self.per_minute(beat.beat.at)  # drops the old ones
        self._found = {}
        if beat.ventricular < 0.1:
            return
        recent = list(self._recent)
        if tuple(each.label == "V" for each in recent[-len(_BIGEMINY) :]) == _BIGEMINY:
            self._found["bigeminy"] = ""
        run = recent[-_RUN_BEATS:]
        if all(each.label == "V" for each in run) and (bpm := _rate(run, _RUN_BEATS)) >= limits.vt_rate:
            self._found["pvc_run"] = f"{bpm:.0f} bpm"
        if (bpm := _vt_rate(recent, round(limits.vt_beats), limits.vt_rate)) >= limits.vt_rate:
            self._found["vt"] = f"{bpm:.0f} bpm"

    def per_minute(self, at: float) -> int:
        while self._pvcs and at - self._pvcs[0] > 60 * RATE_HZ:
            self._pvcs.popleft()
        return len(self._pvcs)

    def conditions(self, at: float) -> dict[str, str]:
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
    if not any(all(each.usual) and each.label != "V" for each in run) and _mostly_ventricular(run, 0.5):
        return _rate(run, count)
    if recent[-1].next_rr_s < 60 / slowest_bpm and _mostly_ventricular(run[1:], 0.7):
        return _rate(run[1:], count - 1)
    return 0


def _mostly_ventricular(run: list[Classed], share: float) -> bool:
    return sum(each.ventricular for each in run) > share * len(run)
