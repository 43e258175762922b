"""Turning-point compression."""

import numpy as np

from bedside.drivers.source import Samples


class TurningPoint:
    """Halves one signal: from the kept x0 and the next x1, x2 it keeps x1 if the slope turns there, else x2.

    The first x0 is the first sample. A pair that ends in NaN gives NaN, so gaps stay gaps.
    """

    def __init__(self) -> None:
        self._kept: float | None = None
        self._odd: Samples = np.empty(0)

    def __call__(self, samples: Samples) -> Samples:
        if len(self._odd):
            samples = np.concatenate([self._odd, samples])
        pairs = len(samples) // 2
        self._odd = samples[2 * pairs :].copy()
        if not pairs:
            return samples[:0]
        x1, x2 = samples[: 2 * pairs : 2], samples[1 : 2 * pairs : 2]
        x0 = [x1[0] if self._kept is None else self._kept]
        # Each choice depends on the one before. Work out both cases: where they agree the chain
        # starts afresh, and elsewhere a choice either copies or flips its forerunner.
        after_x1 = (x1 - np.concatenate([x0, x1[:-1]])) * (x2 - x1) < 0
        after_x2 = (x1 - np.concatenate([x0, x2[:-1]])) * (x2 - x1) < 0
        fresh = np.maximum.accumulate(np.arange(pairs) * (after_x1 == after_x2))
        flips = np.logical_xor.accumulate(after_x2)
        kept = np.where(flips ^ flips[fresh] ^ after_x2[fresh], x1, x2)
        self._kept = float(kept[-1])
        return kept
