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
        self._odd: list[float] = []

    def __call__(self, samples: Samples) -> Samples:
        many = len(samples) >= _MANY
        values = np.concatenate([self._odd, samples]) if many else self._odd + samples.tolist()
        even = len(values) // 2 * 2
        self._odd = list(values[even:])
        if not even:
            return samples[:0]
        x0 = values[0] if self._kept is None else self._kept
        if isinstance(values, list):
            pairs = zip(values[::2], values[1::2], strict=False)
            kept = np.array([x0 := x1 if (x1 - x0) * (x2 - x1) < 0 else x2 for x1, x2 in pairs])
        else:
            kept = _all_at_once(x0, values[:even:2], values[1:even:2])
        self._kept = kept.item(-1)
        return kept


def _all_at_once(x0: float, x1: Samples, x2: Samples) -> Samples:
    """A pair's choice is either settled whichever sample was kept before, or repeats or flips that choice."""
    after_first, after_second = ((x1 - np.r_[x0, before[:-1]]) * (x2 - x1) < 0 for before in (x1, x2))
    settled = np.maximum.accumulate(np.arange(len(x1)) * (after_first == after_second))
    flips = np.logical_xor.accumulate(after_second)
    return np.where(flips ^ flips[settled] ^ after_second[settled], x1, x2)
