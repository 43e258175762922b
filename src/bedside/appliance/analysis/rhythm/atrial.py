"""Atrial fibrillation: an irregular rhythm with no P waves."""

import math
from collections import deque

from bedside.appliance.analysis.beats.delineator import Marked

_INTERVALS, _P_WAVES, _FEWEST = 24, 16, 12  # remembered, and needed for a verdict
# To begin, and to go on. Sinus rhythm's unrest is under 0.06, and AF's seldom under 0.08.
_UNREST = (0.075, 0.04)
_P_SHARE = (0.55, 0.75)


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


class AtrialFibrillation:
    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_INTERVALS)
        self._p_chances: deque[float] = deque(maxlen=_P_WAVES)
        self._last_conducted = False
        self.present = False

    def add(self, marked: Marked) -> None:
        beat = marked.beat
        conducted = beat.label not in "VF" and min(beat.beat.noise) < 0
        if conducted and self._last_conducted:
            self._intervals.append(beat.rr_s)
        self._last_conducted = conducted
        if conducted and not math.isnan(marked.p_score):
            self._p_chances.append(0.5 + math.tanh(marked.p_score / 2) / 2)
        if min(len(self._intervals), len(self._p_chances)) >= _FEWEST:
            p_share = sum(self._p_chances) / len(self._p_chances)
            self.present = p_share < _P_SHARE[self.present] and self._unrest() > _UNREST[self.present]

    def _unrest(self) -> float:
        """How much an interval differs from earlier ones. A pattern that repeats is not unrest."""
        rr = list(self._intervals)
        changes = (_median([abs(a - b) for a, b in zip(rr, rr[lag:], strict=False)]) for lag in (1, 2, 3))
        return min(changes) / _median(rr)
