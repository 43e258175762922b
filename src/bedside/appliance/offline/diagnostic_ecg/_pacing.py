"""Pacing pulses, as far as a recording shows them. At 500 Hz one lasts a sample, and many leave no trace."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from bedside.appliance.offline.diagnostic_ecg._leads import Lead
from bedside.drivers.source import Samples

_SLOWEST_HZ = 240.0  # at a lower rate an R wave is as sharp as a pulse
_SMALLEST_MV = 0.04  # of the second difference, over the leads
_ABOVE_NOISE = 8.0
_FLANK_S = (0.01, 0.04)  # on each side of a pulse
_ABOVE_FLANKS = (3.0, 1.5)  # before it; and after it, where it may ring and the QRS begins
_LEADS_BY_S = (0.32, -0.02)  # a pulse to the atrium or the ventricle comes this long before the QRS onset
_STEADY_S = 0.012  # a paced beat follows its pulse after the same time, each time


def paced_beats(take: Sequence[Lead], onsets_s: Samples) -> int:
    """How many of the beats with these QRS onsets follow a pulse."""
    if take[0].rate_hz < _SLOWEST_HZ:
        return 0
    ahead_s = onsets_s[:, None] - _pulses_s(take)
    beats, pulses = np.nonzero((ahead_s <= _LEADS_BY_S[0]) & (ahead_s >= _LEADS_BY_S[1]))
    delays_s = ahead_s[beats, pulses]
    return max((len(set(beats[np.abs(delays_s - each) <= _STEADY_S])) for each in delays_s), default=0)


def _pulses_s(take: Sequence[Lead]) -> Samples:
    rate_hz = take[0].rate_hz
    bends = np.nan_to_num(np.diff([lead.samples_mv for lead in take], 2))
    sharpness = np.sqrt((bends**2).mean(axis=0))
    near, far = (round(s * rate_hz) for s in _FLANK_S)
    peaks = np.flatnonzero(
        (sharpness == ndimage.maximum_filter1d(sharpness, 2 * near + 1))
        & (sharpness > max(_SMALLEST_MV, _ABOVE_NOISE * float(np.median(sharpness))))
    )
    pulses = [
        at + 1
        for at in peaks[(peaks >= far) & (peaks < len(sharpness) - far)]
        if sharpness[at] > _ABOVE_FLANKS[0] * sharpness[at - far : at - near].max()
        and sharpness[at] > _ABOVE_FLANKS[1] * sharpness[at + near : at + far].max()
    ]
    return np.array([at / rate_hz for at in pulses])
