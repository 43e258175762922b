"""The low-pass differentiator method of Laguna, Thakor, Caminal, Jané and others (1990).

The constants come from second-hand accounts, not from the paper. Departures: it marks one averaged beat,
so the paper's QRS detector and its rejection of outlying beats are left out; the filters' delays are
taken out; and crossings are interpolated between samples.
"""

import numpy as np

from bedside.appliance.analysis.qt.protocol import AveragedBeat, QtMarks
from bedside.drivers.source import Samples

_DIFFERENCE_S, _SMOOTHING_S = 0.024, 0.032  # 1 − z⁻⁶ and a sum of 8 samples, at 250 Hz
_QRS_REACH_S, _Q_REACH_S = 0.08, 0.08
_ONSET_WITH_Q, _ONSET_WITHOUT_Q, _T_END = 1 / 2, 1 / 5, 1 / 2  # of the steepest slope
_LOBE = 1 / 4  # a slope weaker than this share of the T wave's steepest is not one of its limbs
_Q_LOBE = 1 / 12  # the same for a Q wave; the accounts give no figure


def _falls_to(slope: Samples, peak: int, share: float, step: int) -> float | None:
    """Walking from `peak`, where the slope first drops to that share of its value there."""
    relative: list[float] = (slope[peak::step] / slope[peak]).tolist()
    for i, value in enumerate(relative):
        if value <= share:
            return peak + step * (i - (share - value) / (relative[i - 1] - value))
    return None


def _qrs_onset(d: Samples, qrs: int, rate_hz: float) -> float | None:
    first = qrs - round(_QRS_REACH_S * rate_hz)
    around = np.abs(d[first : 2 * qrs - first])
    # The first of the two main slopes is R's upstroke.
    steep = first + int(np.argmax(around >= 0.5 * around.max()))
    while abs(d[steep + 1]) > abs(d[steep]) and d[steep + 1] * d[steep] > 0:
        steep += 1
    zero = _falls_to(d, steep, 0, -1)
    if zero is not None and qrs - zero <= _Q_REACH_S * rate_hz:
        start = int(zero) - round(0.03 * rate_hz)
        against = -np.sign(d[steep]) * d[start : int(zero) + 1]
        if against.max() > _Q_LOBE * abs(d[steep]):
            return _falls_to(d, start + int(against.argmax()), _ONSET_WITH_Q, -1)
    return _falls_to(d, steep, _ONSET_WITHOUT_Q, -1)


def _t_end(f: Samples, qrs: int, rr_s: float, rate_hz: float) -> float | None:
    start, stop = (qrs + round(s * rate_hz) for s in ((0.14, 0.5) if rr_s > 0.7 else (0.1, 0.7 * rr_s)))
    window = f[start:stop]
    rise, fall = start + int(window.argmax()), start + int(window.argmin())
    limbs = [i for i, size in ((rise, f[rise]), (fall, -f[fall])) if size > _LOBE * np.abs(window).max()]
    return _falls_to(f, max(limbs), _T_END, 1) if limbs else None


def laguna(beat: AveragedBeat, /) -> QtMarks | None:
    rate_hz, qrs = beat.rate_hz, round(beat.qrs_s * beat.rate_hz)
    half, width = round(_DIFFERENCE_S * rate_hz / 2), 2 * round(_SMOOTHING_S * rate_hz / 2)
    padded = np.pad(beat.samples_mv, half, "edge")
    d = padded[2 * half :] - padded[: -2 * half]
    if not d.any():
        return None
    f = np.convolve(d, np.ones(width), "same")  # an even width leaves it half a sample late
    on, off = _qrs_onset(d, qrs, rate_hz), _t_end(f, qrs, beat.rr_s, rate_hz)
    return None if on is None or off is None else QtMarks(on / rate_hz, (off - 0.5) / rate_hz)
