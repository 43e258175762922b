"""A second opinion on doubtful beats, from the patient's own shapes and pace."""

import math
import statistics
from collections import deque

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

CLEAN = -2.5  # log-odds of noise under which the network needs no help

_BEFORE, _AFTER = 21, 27  # samples round a beat
_TRIALS = np.arange(9)[:, None] + np.arange(0, 38, 2)  # the slopes compared, at each of nine shifts
_ON_TIME = 0.12  # of the usual interval
_SURE = 3.0  # log-odds from which a beat's shape is known to be that of a QRS
_SAME_FIT, _SAME_SIZE = 0.95, (0.65, 1.5)
_CONVINCING = 1.5  # log-odds from which a beat sets the pace
# Log-odds per unit of: the network's score, the log of the shape's misfit, being on time, the share of an
# interval since the last beat; then the constant. From a logistic fit on MIT-BIH records mixed with noise.
_WEIGHTS = (0.92, -1.15, 3.7, 3.4, -5.7)


def _compare(examples: deque[Samples], span: Samples) -> tuple[Samples, Samples]:
    """[example, shift] of the correlation of their slopes, and of the span's size over the example's."""
    rows = np.array(examples)
    known, trials = (rows[:, 2:] - rows[:, :-2])[:, _TRIALS[4]], (span[2:] - span[:-2])[_TRIALS]
    known_sizes, sizes = (np.sqrt((each * each).sum(axis=1)) + 1e-6 for each in (known, trials))
    return known @ trials.T / np.outer(known_sizes, sizes), sizes / known_sizes[:, None]


class TemplateCheck:
    """Electrode motion makes spikes that pass for a QRS, but seldom this patient's, and seldom on time."""

    def __init__(self, detection: SampleBuffer, leads: int) -> None:
        self._detection = detection
        self._examples: list[deque[Samples]] = [deque(maxlen=24) for _ in range(leads)]
        self._sure: list[deque[Samples]] = [deque(maxlen=12) for _ in range(leads)]
        self._intervals: deque[float] = deque(maxlen=15)
        self._anchor = -math.inf

    def copies_sure_beat(self, at: float, lead: int) -> bool:
        """In shape and in size. The network sees only the last seconds, which may hold no other beat."""
        if not self._sure[lead]:
            return False
        fits, sizes = _compare(self._sure[lead], self._span(at)[lead])
        return bool(((fits > _SAME_FIT) & (sizes > _SAME_SIZE[0]) & (sizes < _SAME_SIZE[1])).any())

    def judge(self, at: float, score: float, noise: float, lead: int, since_last: float) -> float:
        """The log-odds of a beat at `at` in noise, given the network's."""
        if noise <= CLEAN or not self._examples[lead] or not self._intervals:
            return score
        fit = float(_compare(self._examples[lead], self._span(at)[lead])[0].max())
        usual = statistics.median(self._intervals)
        beats = abs(at - self._anchor) / usual
        whole = max(round(beats), 1)
        on_time = math.exp(-(((beats - whole) / _ON_TIME) ** 2)) / math.sqrt(whole)
        facts = (score, math.log(1.01 - fit), on_time, min(since_last / usual, 1), 1)
        helped = sum(weight * fact for weight, fact in zip(_WEIGHTS, facts, strict=True))
        return score + (helped - score) * min((noise - CLEAN) / 2, 1)

    def learn(self, at: float, verdict: float, noise: list[float]) -> None:
        """Take note of an accepted beat; `noise` is each lead's."""
        if verdict < _CONVINCING or at < self._anchor:
            return
        if at - self._anchor < 2 * RATE_HZ and (min(noise) <= CLEAN or verdict > 2 * _CONVINCING):
            self._intervals.append(at - self._anchor)
        self._anchor = at
        span = self._span(at).copy()
        for lead, level in enumerate(noise):
            if level <= CLEAN:
                self._examples[lead].append(span[lead])
                self._sure[lead] += [span[lead]] * (verdict > _SURE)

    def _span(self, at: float) -> Samples:
        return self._detection.read(round(at) - _BEFORE, round(at) + _AFTER)
