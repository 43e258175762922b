"""Supraventricular tachycardia: a fast, regular run of beats that are not ventricular."""

import statistics
from collections import deque
from itertools import pairwise

from bedside.appliance.alarms.condition import Condition
from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.limits import Limits

_RUN_BEATS = 5
_ABRUPT = 0.8  # of the interval before; the sinus node speeds up over many beats
_BEYOND_SINUS_BPM = 180  # no adult at rest gets there by the sinus node, however the run began
_IRREGULAR = 0.1  # the median change between intervals, over which it is AF
_LASTS_S = 2.5  # after its last beat; classes come a second or two late
_REAL = 2.0  # log-odds of being a beat at all


class Svt:
    """Its rate is that of `extreme_tachy`, which follows the kind of patient: 140, 180 or 220 a minute."""

    def __init__(self) -> None:
        self._before: deque[float] = deque(maxlen=3)  # intervals that led up to the run
        self._run: deque[Classed] = deque(maxlen=9)
        self._began_s, self._abrupt = 0.0, False
        self._condition: Condition | None = None

    def add(self, beat: Classed, limits: Limits) -> None:
        self._condition = None
        if (
            beat.rr_s > 60 / limits.extreme_tachy
            or beat.ventricular > 0.5
            or beat.paced
            or beat.beat.score < _REAL
        ):
            self._before += [*(each.rr_s for each in self._run), beat.rr_s]
            self._run.clear()
            return
        if not self._run:
            self._began_s = beat.beat.at / RATE_HZ
            self._abrupt = any(b < _ABRUPT * a for a, b in pairwise([*self._before, beat.rr_s]))
        self._run.append(beat)
        if len(self._run) < _RUN_BEATS:
            return
        rr_s = statistics.median(each.rr_s for each in self._run)
        regular = statistics.median(abs(each.next_rr_s / each.rr_s - 1) for each in self._run) < _IRREGULAR
        abrupt = self._abrupt and rr_s < _ABRUPT * statistics.median(self._before)
        if regular and (abrupt or 60 / rr_s >= _BEYOND_SINUS_BPM):
            bpm, until_s = round(60 / rr_s), beat.beat.at / RATE_HZ
            self._condition = Condition(
                f"{bpm} bpm", severity=bpm, hr=bpm, began=self._began_s, until=until_s
            )

    def conditions(self, at: float) -> dict[str, Condition]:
        if self._condition and at - self._run[-1].beat.at < _LASTS_S * RATE_HZ:
            return {"svt": self._condition}
        return {}
