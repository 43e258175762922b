"""A recorded pleth or breathing wave, on the live trace's scale: no offset, and a usual swing of 1.

The swing is taken from twenty minutes. Taken from the piece itself, it would blow up the heart's ripple
in an apnoea until it looked like breathing.
"""

import numpy as np

from bedside.appliance.storage.recording import Recording
from bedside.drivers.source import Samples

KINDS = ("pleth", "resp")

_CYCLE_S = 6  # a slow breath
_SLOT_S = 600  # the pieces of one slot share their scale, which the slot before it has a say in
_PROBES = 12
_LIMIT = 1.5  # swings; an artefact is cut off here
_MOST_KEPT = 100


class UsualSwings:
    def __init__(self) -> None:
        self._kept: dict[object, Samples] = {}

    def near(self, recording: Recording, t: float) -> Samples:
        """Of each channel; NaN for one that is flat or missing."""
        slot_s = t // _SLOT_S * _SLOT_S
        first_s, last_s = max(slot_s - _SLOT_S, 0), min(slot_s + _SLOT_S, recording.duration_s)
        key = recording.patient, recording.start, first_s, last_s // _CYCLE_S
        if key not in self._kept:
            starts = np.linspace(first_s, max(last_s - _CYCLE_S, first_s), _PROBES).tolist()
            probes = (recording.padded(start, start + _CYCLE_S) for start in starts)
            swings = np.array([np.fmax.reduce(raw, axis=1) - np.fmin.reduce(raw, axis=1) for raw in probes])
            usual = [np.quantile(row[row > 0], 0.75) if (row > 0).any() else np.nan for row in swings.T]
            self._kept = {} if len(self._kept) >= _MOST_KEPT else self._kept
            self._kept[key] = np.array(usual)
        return self._kept[key]


def scaled(points: Samples, points_per_s: int, swing: float) -> Samples:
    known, half = np.isfinite(points), _CYCLE_S * points_per_s // 2

    def moving_sum(values: Samples) -> Samples:
        sums = np.pad(values, (half + 1, half)).cumsum()
        moved: Samples = sums[2 * half + 1 :] - sums[: len(values)]
        return moved

    level = moving_sum(np.where(known, points, 0)) / np.maximum(moving_sum(known.astype(np.float64)), 1)
    swing = swing if swing > 0 else float(np.ptp(points[known])) if known.any() else 0
    return np.clip((points - level) / (swing or np.inf), -_LIMIT, _LIMIT)
