"""Gaps in a whole signal."""

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.source import Samples


def runs(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """[run, start or stop] of each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def stretches(samples: Samples, longest_gap: int) -> list[tuple[int, int]]:
    """Start and stop of the valid parts. A gap of up to `longest_gap` samples does not end one."""
    valid = runs(np.isfinite(samples))
    if not len(valid):
        return []
    apart = valid[1:, 0] - valid[:-1, 1] > longest_gap
    return list(
        zip(valid[np.r_[True, apart], 0].tolist(), valid[np.r_[apart, True], 1].tolist(), strict=True)
    )


def bridged(samples: Samples) -> Samples:
    """A copy with a straight line across each gap; zeros if it is all gap."""
    valid = np.isfinite(samples)
    filled = np.where(valid, samples, 0.0)
    if valid.any() and not valid.all():
        filled[~valid] = np.interp(np.flatnonzero(~valid), np.flatnonzero(valid), samples[valid])
    return filled
