"""Atrial fibrillation: an irregular rhythm with no P waves."""

import math
import statistics
from collections import deque

from bedside.appliance.analysis.beats.delineator import Marked

_BEATS, _FEWEST = 24, 12


class AtrialFibrillation:
    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_BEATS)
        self._p_chances: deque[float] = deque(maxlen=_BEATS)
        self._last_conducted = False
        self.present = False

    def add(self, marked: Marked) -> None:
        beat = marked.beat
        conducted = beat.label not in "VF" and min(beat.beat.noise) < 0
        if conducted and self._last_conducted:
            self._intervals.append(beat.rr_s)
        self._last_conducted = conducted
        if conducted and not math.isnan(marked.p_score):
            self._p_chances.append(1 / (1 + math.exp(-marked.p_score)))
        if min(len(self._intervals), len(self._p_chances)) < _FEWEST:
            return
        rr = list(self._intervals)
        unrest = min(
            statistics.median(abs(a - b) for a, b in zip(rr, rr[lag:], strict=False)) for lag in (1, 2, 3)
        )
        unrest /= statistics.median(rr)
        p_share = sum(self._p_chances) / len(self._p_chances)
        self.present = unrest > (0.04 if self.present else 0.08) and p_share < (0.7 if self.present else 0.5)
