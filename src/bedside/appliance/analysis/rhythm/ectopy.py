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
        self._found = {}
        if beat.ventricular < 0.1:
            return
        recent = list(self._recent)
        if tuple(each.label == "V" for each in recent[-len(_BIGEMINY) :]) == _BIGEMINY:
            self._found["bigeminy"] = ""
        for name, count in (("pvc_run", _RUN_BEATS), ("vt", round(limits.vt_beats))):
            run = recent[-count:]
            if len(run) == count and _is_run(run) and (bpm := _rate(run)) >= limits.vt_rate:
                self._found[name] = f"{bpm:.0f} bpm"

    def per_minute(self, at: float) -> int:
        while self._pvcs and at - self._pvcs[0] > 60 * RATE_HZ:
            self._pvcs.popleft()
        return len(self._pvcs)

    def conditions(self, at: float) -> dict[str, str]:
        if self._found and at - self._recent[-1].beat.at > _RUN_LASTS_S * RATE_HZ:
            self._found = {}
        return self._found


def _rate(run: list[Classed]) -> float:
    return 60 * RATE_HZ * (len(run) - 1) / (run[-1].beat.at - run[0].beat.at)


def _is_run(run: list[Classed]) -> bool:
    return (
        min(beat.ventricular for beat in run) > 0.3
        and sum(beat.beat.score for beat in run) / len(run) > _REAL
    )
