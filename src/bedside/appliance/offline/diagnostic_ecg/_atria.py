"""What the atria do, judged from the signal between the QRS complexes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.offline.diagnostic_ecg._averages import FEWEST_BEATS, UsualBeats
from bedside.drivers.source import Samples

_MARGIN = 5  # samples round a wave
_ATRIAL_LEADS = ("II", "III", "aVF", "V1")
_FIBRILLATION_HZ, _NOISE_HZ = (4.0, 9.0), (12.0, 30.0)
_UNBROKEN = 0.22  # the quiet moments against the loud; between P waves that are not conducted it is quieter
_FLUTTER_S = (0.17, 0.29)  # 350 to 210 a minute
_ECTOPIC_S = (0.15, 0.5)  # before and after a beat that has no average to take away
_T_MARGIN_S, _LONGEST_PR_S = 0.08, 0.45
_P_WIDTH_S = (0.025, 0.12)  # at half its height; a U wave is broader
_SMALLEST_P_MV, _P_OVER_NOISE, _P_ALIKE = 0.04, 8.0, 0.85
_P_REACH = 25  # samples to either side of its peak


def p_likeness(usual: UsualBeats, p_on: float, p_off: float, qrs_on: float) -> float:
    """How well the stretch where P should be repeats from beat to beat, as a correlation. Marks are samples.

    Each beat is compared with the mean of the others. Fibrillation gives about 0, and so do P waves that are
    not conducted, although the average of a few beats may show a likely hump.
    """
    stop = min(round(p_off) + _MARGIN, round(qrs_on) - 1)
    waves = usual.beats_mv[
        :, :, max(min(round(p_on) - _MARGIN, stop - 4 * _MARGIN), 0) : max(stop, 4 * _MARGIN)
    ]
    whole = np.asarray(~np.isnan(waves).any(axis=2))
    waves = signal.detrend(_band(np.where(whole[..., None], waves, 0), None, 20.0)) * whole[..., None]
    others = (waves.sum(axis=1, keepdims=True) - waves) * whole[..., None]
    scatter = np.median(np.std(waves - waves.mean(axis=1, keepdims=True), axis=2), axis=1) + 0.005
    agreement, own, theirs = (
        np.einsum("lbs,lbs,l->b", a, b, scatter**-2)
        for a, b in ((waves, others), (waves, waves), (others, others))
    )
    seen = own * theirs > 0
    return (
        float(np.median(agreement[seen] / np.sqrt(own * theirs)[seen])) if seen.sum() >= FEWEST_BEATS else 0.0
    )


def blocked_p_waves(usual: UsualBeats, onsets_s: Samples, qt_s: float) -> int:
    """How many like P waves stand on a quiet baseline, after a T wave and too early to cause the next QRS."""
    t = np.arange(usual.whole_mv.shape[1]) / RATE_HZ
    following = np.searchsorted(onsets_s, t)
    after_t = t - np.r_[0, onsets_s][following] > qt_s + _T_MARGIN_S
    before_s = np.r_[onsets_s, t[-1]][following] - t
    counts = [0]
    for row in _atrial_rows(usual.names):
        quiet = after_t & (before_s > _T_MARGIN_S) & np.isfinite(usual.whole_mv[row])
        if quiet.sum() > 2 * RATE_HZ:
            mv = _band(_bridged(usual.whole_mv[row]), None, 15.0)
            mv -= ndimage.median_filter(_bridged(np.where(quiet, mv, np.nan)), 4 * _P_REACH + 1)
            least_mv = max(_SMALLEST_P_MV, _P_OVER_NOISE * float(np.median(np.abs(mv[quiet]))))
            early = quiet & (before_s > _LONGEST_PR_S)
            counts += [_like_peaks(sign * mv, early, least_mv) for sign in (1, -1)]
    return max(counts)


def _like_peaks(mv: Samples, allowed: NDArray[np.bool_], least_mv: float) -> int:
    widths = tuple(RATE_HZ * s for s in _P_WIDTH_S)
    peaks, _ = signal.find_peaks(mv, least_mv, distance=2 * _P_REACH, prominence=least_mv, width=widths)
    peaks = peaks[allowed[peaks] & (peaks >= _P_REACH) & (peaks < len(mv) - _P_REACH)]
    if len(peaks) < FEWEST_BEATS:
        return 0
    waves = mv[peaks[:, None] + np.arange(-_P_REACH, _P_REACH)]
    typical = np.median(waves, axis=0)
    return int((2 * waves @ typical / ((waves**2).sum(axis=1) + typical @ typical) >= _P_ALIKE).sum())


def fibrillation_mv(usual: UsualBeats, others_s: Sequence[float], qrs_on: float, qrs_off: float) -> float:
    """The size of waves of 4 to 9 Hz that never stop, once the usual beat is taken away.

    It is that of the lead where they are largest, less what noise in that lead would explain.
    """
    rest: Samples = np.full(usual.whole_mv.shape, np.nan)
    first = max(round(qrs_on) - 15 * _MARGIN, 0)
    for start, beat in zip(usual.starts, usual.beats_mv.transpose(1, 0, 2), strict=True):
        own = beat - usual.averages_mv
        own[:, max(round(qrs_on) - _MARGIN, 0) : round(qrs_off) + _MARGIN] = np.nan
        places = start + np.arange(first, own.shape[1])
        inside = (places >= 0) & (places < rest.shape[1])
        rest[:, places[inside]] = own[:, first:][:, inside]
    for t in others_s:
        rest[:, max(round((t - _ECTOPIC_S[0]) * RATE_HZ), 0) : round((t + _ECTOPIC_S[1]) * RATE_HZ)] = np.nan
    sizes = [0.0]
    for row in _atrial_rows(usual.names):
        if (known := np.isfinite(rest[row])).sum() > 3 * RATE_HZ:
            filled = _bridged(rest[row])
            (waves, bursts), (noise, _) = (
                np.quantile(np.abs(signal.hilbert(_band(filled, *band)))[known], (0.3, 0.9)).tolist()
                for band in (_FIBRILLATION_HZ, _NOISE_HZ)
            )
            sizes.append((waves - noise) * (waves >= _UNBROKEN * bursts))
    return max(sizes)


def flutter(usual: UsualBeats, beats_s: Sequence[float], qrs_s: tuple[float, float]) -> tuple[float, float]:
    """How well the signal outside the QRS repeats at a flutter's rate, as a correlation, and that rate.

    `qrs_s` is the QRS's onset and end, from a beat's time.
    """
    outside = np.ones(usual.whole_mv.shape[1], np.bool_)
    for t in beats_s:
        outside[max(round((t + qrs_s[0]) * RATE_HZ) - 2, 0) : max(round((t + qrs_s[1]) * RATE_HZ) + 2, 0)] = (
            False
        )
    longest = min(_FLUTTER_S[1], 0.6 * float(np.median(np.diff(beats_s))))
    best = (0.0, 0.0)
    for row in _atrial_rows(usual.names):
        if (known := outside & np.isfinite(usual.whole_mv[row])).sum() > 3 * RATE_HZ:
            waves = _band(_bridged(np.where(known, usual.whole_mv[row], np.nan)), 2.0, 20.0)
            for lag in range(round(_FLUTTER_S[0] * RATE_HZ), round(longest * RATE_HZ) + 1):
                fit = min(_repeats(waves, known, times * lag) for times in (1, 2, 3))
                best = max(best, (fit, 60 * RATE_HZ / lag))
    return best


def _repeats(waves: Samples, known: NDArray[np.bool_], lag: int) -> float:
    both = known[lag:] & known[:-lag]
    a, b = waves[lag:][both], waves[:-lag][both]
    return float(a @ b / np.sqrt((a @ a) * (b @ b) + 1e-9)) if len(a) > RATE_HZ else 0.0


def _atrial_rows(names: Sequence[str]) -> list[int]:
    return [row for row, name in enumerate(names) if name in _ATRIAL_LEADS] or list(range(len(names)))


def _bridged(mv: Samples) -> Samples:
    known = np.flatnonzero(np.isfinite(mv))
    return np.asarray(np.interp(np.arange(len(mv)), known, mv[known]))


def _band(mv: Samples, low_hz: float | None, high_hz: float) -> Samples:
    corners, kind = ((low_hz, high_hz), "bandpass") if low_hz else (high_hz, "lowpass")
    return np.asarray(signal.sosfiltfilt(signal.butter(2, corners, kind, fs=RATE_HZ, output="sos"), mv))
