"""Finds the upstrokes of the pleth, and judges whether each is a pulse or may be movement."""

import math
import statistics
from collections import deque

import msgspec
import numpy as np

from bedside.appliance.analysis.slow_wave import SlowWave
from bedside.drivers.source import Samples

RATE_HZ, CUTOFF_HZ = 100, 8.0

# In samples.
_RISE = 6  # the slope is taken over this many: less than a newborn's upstroke
_APART = 15  # an upstroke is the steepest this far to either side, which allows 300 a minute
_BEFORE, _AFTER = 30, 20  # the shape that is compared

_DICROTIC_S = 0.45  # so soon after a pulse, a lesser upstroke is that pulse's own second wave
_OF_LAST = 0.5  # unless it has this share of its size
_OF_USUAL = 0.2  # a premature beat's pulse is small
_PATIENCE_S, _HALVES_IN_S = 2.0, 1.0  # without a pulse the threshold sinks, so no artefact leaves it deaf
_ALIKE = 0.9  # correlation with one of the last pulses
_SIMILAR_SIZE = 2.5
_OVER_HISS = 6.0


class Upstroke(msgspec.Struct, frozen=True):
    t: float  # of its steepest part
    size: float  # that slope, in the pleth's own unit
    likeness: float  # to the most alike of those before it
    steepness: float  # against the steepest fall beside it. Movement is as steep down as up

    @property
    def clean(self) -> bool:
        return self.likeness > _ALIKE


class PulseDetector:
    def __init__(self, wave: SlowWave) -> None:
        self._wave = wave
        self._done = 0
        self._recent: deque[tuple[Upstroke, Samples]] = deque(maxlen=5)
        self.missing = False  # most samples of the last step
        self.steepest = 0.0  # the slope in it, up or down

    @property
    def until_s(self) -> float:
        """The time up to which every upstroke has been found."""
        return self._time_of(self._done)

    def step(self, t: float) -> list[Upstroke]:
        start, stop = self._done, self._wave.reach(t) - _AFTER
        if stop <= start:
            return []
        self._done, first = stop, start - _BEFORE
        wave = self._wave.smooth.read(first - _RISE, stop + _AFTER)[0]
        slope = wave[_RISE:] - wave[:-_RISE]
        missing = self._wave.missing.read(start, stop + _AFTER)[0]
        self.missing = 2 * int(np.count_nonzero(missing)) > len(missing)
        new = slope[_BEFORE - 1 : 1 - _AFTER].tolist()
        self.steepest = max(*new, -min(new))
        found = []
        for i, (before, size, after) in enumerate(zip(new, new[1:], new[2:], strict=False), _BEFORE):
            if before < size >= after and size > 0 and size >= slope[i - _APART : i + _APART].max():
                at = first + i + (after - before) / (2 * (2 * size - before - after))
                if self._admits(self._time_of(at), size):
                    found.append(self._judge(at, size, slope[i - _BEFORE : i + _AFTER]))
        return found

    def _time_of(self, at: float) -> float:
        return self._wave.start_s + at / RATE_HZ

    def _admits(self, t: float, size: float) -> bool:
        if not self._recent:
            return True
        last = self._recent[-1][0]
        usual = statistics.median(each.size for each, _ in self._recent)
        if t - last.t < _DICROTIC_S and size < _OF_LAST * min(last.size, 1.5 * usual):
            return False
        if size < _OF_USUAL * usual * 0.5 ** (max(t - last.t - _PATIENCE_S, 0) / _HALVES_IN_S):
            return False
        if size < _OF_USUAL * usual:
            self._recent.clear()  # the pulses are of a new size
        return True

    def _judge(self, at: float, size: float, shape: Samples) -> Upstroke:
        t, likeness = self._time_of(at), 0.0
        hiss = self._wave.hiss.read(round(at) - _BEFORE, round(at) + _AFTER - 1)[0]
        if self._recent and size > _OVER_HISS * math.sqrt(hiss @ hiss / len(hiss)):
            # The pulse before is left out of the comparison, since the rhythm may be irregular.
            skip = max(_BEFORE - round(0.5 * (t - self._recent[-1][0].t) * RATE_HZ), 0)
            others = [s for each, s in self._recent if 1 / _SIMILAR_SIZE < size / each.size < _SIMILAR_SIZE]
            likeness = _best_correlation(shape, others, skip)
        upstroke = Upstroke(t, size, likeness, size / max(-float(shape.min()), size / 10))
        self._recent.append((upstroke, shape))
        return upstroke


def _best_correlation(shape: Samples, others: list[Samples], skip: int) -> float:
    if not others:
        return 0.0
    rows = np.array([shape, *others])[:, skip:]
    rows -= rows.mean(axis=1, keepdims=True)
    products = rows @ rows.T
    return float((products[0, 1:] / np.sqrt(products[0, 0] * products.diagonal()[1:] + 1e-300)).max())
