"""How each beat's timing stands against the rhythm before it."""

import math
import statistics
from collections import deque
from itertools import pairwise

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets.ops import clipped
from bedside.drivers.source import Samples

# The next beat's timing tells a PVC's pause from an atrial beat's. It is awaited for as long as the last
# two intervals took, within these bounds.
_WAIT_S = (0.6, 1.5)
_LONGEST_RR_S = 3.0
_GRADUAL = 0.13  # the log of the most by which the sinus node changes pace from one beat to the next

# The columns of a timing: the intervals before and after the beat, the usual one, and more for the network.
RR, NEXT_RR, USUAL_RR = range(3)


class BeatTimer:
    def __init__(self) -> None:
        self._last_at = -math.inf
        self._intervals: deque[float] = deque(maxlen=12)
        self._sinus_s = 0.0  # follows gradual change at once, and an abrupt one only over some 30 beats
        self._variation = 0.04  # of the sinus rhythm from beat to beat, as a log
        self._early_beats = 0  # in a row

    def wait(self, at: float) -> float:
        """For how many samples the beat after the one at `at` is awaited."""
        last_two_s = (at - self._last_at) / RATE_HZ + (self._intervals[-1] if self._intervals else 0)
        return min(max(last_two_s, _WAIT_S[0]), _WAIT_S[1]) * RATE_HZ

    def add(self, at: float, next_after: float) -> tuple[float, ...]:
        """The timing of a beat whose successor came, or had not come, that many samples later."""
        rr_s, next_s = (at - self._last_at) / RATE_HZ, next_after / RATE_HZ
        self._last_at = at
        earlier = list(self._intervals) or [next_s]
        if rr_s < _LONGEST_RR_S:
            self._intervals.append(rr_s)
        else:
            rr_s = earlier[-1]
        # Pairs, because a premature beat and its pause add up to two usual intervals.
        usual_s = statistics.median([(a + b) / 2 for a, b in pairwise(earlier)] or earlier)
        unrest = statistics.median([abs(interval - usual_s) for interval in earlier]) / usual_s
        sinus_s = self._sinus_s if len(earlier) > 5 else usual_s
        history = [usual_s, usual_s, *earlier][:-4:-1]
        timing = (rr_s, next_s, usual_s, sinus_s, *history, unrest, self._variation, self._early_beats)
        off, change = math.log(rr_s / sinus_s), abs(math.log(rr_s / earlier[-1]))
        gradual = abs(off) < _GRADUAL and change < _GRADUAL
        self._sinus_s = sinus_s + (rr_s - sinus_s) * (0.3 if gradual else 0.03)
        self._variation += (min(change, _GRADUAL) - self._variation) * (0.08 if gradual else 0.01)
        self._early_beats = self._early_beats + 1 if off < -_GRADUAL else 0
        return timing


def timing_facts(timings: Samples) -> Samples:
    """[beat, fact], each scaled to a spread of about 1."""
    rr_s, next_s, usual_s, sinus_s, last_s, second_s, third_s, unrest, variation, early_beats = timings.T
    ratios = np.log(
        [
            *(rr_s / usual_s, next_s / usual_s, rr_s / last_s, next_s / rr_s, usual_s / 0.8, rr_s / 0.6),
            *(each / sinus_s for each in (rr_s, next_s, last_s, second_s, third_s, (rr_s + next_s) / 2)),
        ]
    )
    surprises = np.arcsinh(ratios.take((2, 3, 6), axis=0) / (2 * variation + 0.01))
    others = [np.log(unrest + 0.02) + 3, 2 * np.log(variation + 0.005) + 6, np.log1p(early_beats)]
    return np.concatenate([3 * clipped(ratios, 1.2), surprises, others]).T
