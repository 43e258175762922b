"""Finds the whole numbers behind samples that were scaled to mV."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.source import Samples

SAME_MV = 1e-10  # two values this close differ only by floating-point rounding
_FINEST_MV = 0.99e-6  # six decimals in a text file; a 24-bit converter's step is ten times that
_OFF_STEP = 0.01  # of a step


@dataclass(frozen=True)
class Scale:
    """A value is (count + phase) / gain."""

    gain: float
    phase: float = 0.0  # not 0 where zero lies between two counts, as in many EDF files

    def counts(self, values: Samples) -> NDArray[np.int64]:
        return np.rint(values * self.gain - self.phase).astype(np.int64)

    def values(self, counts: NDArray[np.int64]) -> Samples:
        return (counts + self.phase) / self.gain

    def holds(self, values: Samples) -> bool:
        """Whether counts on this scale give every one of these finite values back."""
        return bool((np.abs(self.values(self.counts(values)) - values) <= SAME_MV).all())


def find_scale(values: Samples) -> Scale | None:
    """The coarsest scale that holds these finite values, or None if they lie on no scale."""
    levels = np.unique(values)
    levels = levels[np.diff(levels, prepend=-np.inf) > SAME_MV]
    if len(levels) < 2:
        return _placed(1000.0, levels) if len(levels) else Scale(1000.0)
    steps = np.sort(np.diff(levels))
    step = float(steps[0])
    while step >= _FINEST_MV:  # Euclid's algorithm, over all the steps at once
        rests = np.abs(steps - np.rint(steps / step) * step)
        if not len(off := np.flatnonzero(rests > _OFF_STEP * step)):
            return _placed(float(np.rint(steps / step).sum() / (levels[-1] - levels[0])), levels)
        step = float(rests[off[0]])
    return None


def _placed(gain: float, levels: Samples) -> Scale | None:
    """Through zero and with a round gain if possible, which is how the source most likely scaled them."""
    peak = float(np.abs(levels).max())
    through_zero = round(peak * gain) / peak if peak * gain > 0.5 else gain
    for scale in (
        Scale(float(f"{through_zero:.11g}")),
        Scale(through_zero),
        Scale(gain, float(levels[0] * gain % 1)),
    ):
        if scale.holds(levels):
            return scale
    return None
