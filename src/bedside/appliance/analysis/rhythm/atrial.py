"""Atrial fibrillation: an irregular rhythm with no P waves."""

import math
from collections import deque
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import atrial
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network, Values

EVERY_S = 2.0  # between verdicts
SHORTEST_S, _FEWEST = 22.0, 12  # of rhythm and of beats, for a verdict
_BEGINS, _ENDS = 0.3, -1.5  # log-odds
_REGULAR_S = 0.015  # the median change between intervals, under which no network is needed to say no


def window_of(beats: Iterable[Classed]) -> Values:
    """[beat, column] as the network reads the latest beats."""
    rows = [
        (
            c.beat.at,
            c.rr_s,
            c.ventricular,
            c.supraventricular,
            c.p_wave,
            c.af,
            min(c.beat.noise),
            c.beat.score,
            c.paced,
        )
        for c in beats
    ]
    window = np.array([(-math.inf, *rows[0][1:])] * (atrial.BEATS - len(rows)) + rows)
    window[:, atrial.AGE_S] = (window[-1, 0] - window[:, 0]) / RATE_HZ
    return window.astype(np.float32)


class AtrialFibrillation:
    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._network = Network("atrial", atrial.forward, weights)
        self._beats: deque[Classed] = deque(maxlen=atrial.BEATS)
        self._changes: deque[float] = deque(maxlen=15)
        self._due_at = math.inf
        self.present = False
        self.began_s = 0.0  # about: it takes half of the window to be known

    def add(self, beat: Classed) -> None:
        if not self._beats or beat.beat.at - self._beats[-1].beat.at > atrial.WINDOW_S * RATE_HZ / 2:
            self._due_at, self.present = beat.beat.at + SHORTEST_S * RATE_HZ, False
            self._beats.clear()
        self._beats.append(beat)
        self._changes.append(abs(beat.next_rr_s - beat.rr_s))
        if beat.beat.at >= self._due_at and len(self._beats) >= _FEWEST:
            self._due_at = beat.beat.at + EVERY_S * RATE_HZ
            if not self.present:
                self.began_s = beat.beat.at / RATE_HZ - atrial.WINDOW_S / 2
            self.present = self._may_be_af() and self._score() > (_ENDS if self.present else _BEGINS)

    def _may_be_af(self) -> bool:
        """A pacemaker's timing says nothing of the atria."""
        paced = sum(beat.paced for beat in self._beats) > len(self._beats) / 2
        return not paced and sorted(self._changes)[len(self._changes) // 2] > _REGULAR_S

    def _score(self) -> float:
        return self._network(atrial.features(window_of(self._beats)[None])).item()
