"""Turning-point compression."""

import numpy as np

from bedside.drivers.source import Samples

_MANY = 400  # samples, from which numpy is quicker than a loop


class TurningPoint:
    """Halves one signal: from the kept x0 and the next x1, x2 it keeps x1 if the slope turns there, else x2.

    The first x0 is the first sample. A pair that ends in NaN gives NaN, so gaps stay gaps.
    """

    def __init__(self) -> None:
        self._kept: float | None = None
        self._odd: Samples = np.zeros(0)

    def __call__(self, samples: Samples) -> Samples:
        values = np.concatenate([self._odd, samples])
        even = len(values) // 2 * 2
        self._odd = values[even:]
        if not even:
            return samples[:0]
        x0 = values.item(0) if self._kept is None else self._kept
        kept = (_one_by_one if even < _MANY else _all_at_once)(x0, values[:even:2], values[1:even:2])
        self._kept = kept.item(-1)
        return kept


def _one_by_one(x0: float, firsts: Samples, seconds: Samples) -> Samples:
    pairs = zip(firsts.tolist(), seconds.tolist(), strict=True)
    return np.array([x0 := x1 if (x1 - x0) * (x2 - x1) < 0 else x2 for x1, x2 in pairs])


def _all_at_once(x0: float, x1: Samples, x2: Samples) -> Samples:
    """A pair's choice is either settled whichever sample was kept before, or repeats or flips that choice."""
    after_first, after_second = ((x1 - np.r_[x0, before[:-1]]) * (x2 - x1) < 0 for before in (x1, x2))
    settled = np.maximum.accumulate(np.arange(len(x1)) * (after_first == after_second))
    flips = np.logical_xor.accumulate(after_second)
    return np.where(flips ^ flips[settled] ^ after_second[settled], x1, x2)
