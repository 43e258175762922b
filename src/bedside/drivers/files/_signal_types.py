"""Judging by its samples what a signal is, in any unit.

An ECG has brief deflections of one shape that keep coming, with much of their power from 8 to 25 Hz. A pulse
wave or breathing has next to none there, heart sounds and muscle have theirs higher, and noise has no shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bedside.drivers.source import Samples

SignalType = Literal["ecg", "oscillating", "unclear", "slow", "digital", "counter", "flat"]

_WINDOW_S = 8.0
_QRS_HZ, _WHOLE_HZ, _ABOVE_HZ, _FIBRILLATION_HZ = (8.0, 25.0), (0.7, 25.0), (25.0, 45.0), (2.5, 8.0)
_QRS_SHARE = 0.035  # of the power up to 25 Hz: a wide QRS has more, and a pulse wave less
_SLOW_SHARE = 0.01
_REFRACTORY_S = 0.2
_SHAPE_S = 0.12  # on each side of a deflection
_ALIKE = 0.85  # the correlation of two beats of one shape
_STANDS_OUT = 3.0  # a QRS's height, in medians of the band's size; a sine has 1.4
_FEWEST_BEATS = 3
_IN_STEP = 0.5  # the correlation of the QRS band's power in two leads of one heart


@dataclass(frozen=True)
class _Window:
    beating: bool
    qrs_share: float
    fibrillation_share: float
    power: Samples  # in the QRS band, smoothed


def judge(signals: Sequence[Samples], rates_hz: Sequence[float]) -> list[SignalType]:
    """Of signals that were recorded together. A faint lead is known by keeping step with a clear one."""
    plain = [_without_waves(values[np.isfinite(values)]) for values in signals]
    windows = [[] if kind else _windows(v, hz) for kind, v, hz in zip(plain, signals, rates_hz, strict=True)]
    types = [kind or _type_of(list(filter(None, own))) for kind, own in zip(plain, windows, strict=True)]
    clear = [own for own, kind in zip(windows, types, strict=True) if kind == "ecg"]
    return [
        "ecg" if kind in ("unclear", "oscillating") and any(_in_step(own, lead) for lead in clear) else kind
        for own, kind in zip(windows, types, strict=True)
    ]


def _without_waves(values: Samples) -> SignalType | None:
    levels = len(np.unique(values))
    if levels <= 3:
        return "digital" if levels > 1 else "flat"
    steps = np.diff(values)
    moves = steps[steps != 0]
    return "counter" if max(np.mean(moves > 0), np.mean(moves < 0)) > 0.85 and _is_even(moves) else None


def _is_even(moves: Samples) -> bool:
    """Whether steps are of one size, or never turn back."""
    return bool(np.mean(np.isclose(moves, np.median(moves))) > 0.8 or np.mean(moves > 0) > 0.99)


def _windows(values: Samples, rate_hz: float) -> list[_Window | None]:
    parts = np.array_split(values, max(1, min(round(len(values) / rate_hz / _WINDOW_S), len(values))))
    return [_window(part, rate_hz) for part in parts]


def _window(values: Samples, rate_hz: float) -> _Window | None:
    """None if it is mostly missing, or flat."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < max(len(values) / 2, rate_hz, 16) or not np.ptp(values[known]):
        return None
    values = np.interp(np.arange(len(values)), known, values[known] / np.abs(values[known]).max())
    spectrum = np.fft.rfft(np.concatenate([values, values[::-1]]))  # mirrored, so that its ends meet
    hz = np.fft.rfftfreq(2 * len(values), 1 / rate_hz)
    qrs, whole, above, fibrillation = (
        float((np.abs(spectrum[(hz >= low) & (hz < high)]) ** 2).sum())
        for low, high in (_QRS_HZ, _WHOLE_HZ, _ABOVE_HZ, _FIBRILLATION_HZ)
    )
    gain = hz**4 / (hz**4 + _QRS_HZ[0] ** 4) / (1 + (hz / _QRS_HZ[1]) ** 12)
    band = np.fft.irfft(spectrum * gain)[: len(values)]
    share = qrs / whole if whole else 0.0
    beating = share >= _QRS_SHARE and above < qrs and _has_beats(band, rate_hz)
    power = np.convolve(band**2, np.ones(max(round(_SHAPE_S * rate_hz), 1)), "same")
    return _Window(beating, share, fibrillation / (whole + above) if whole else 0.0, power)


def _has_beats(band: Samples, rate_hz: float) -> bool:
    reach, refractory = max(round(_SHAPE_S * rate_hz), 2), round(_REFRACTORY_S * rate_hz)
    size = np.abs(band)
    floor = _STANDS_OUT * np.median(size)
    size[:reach] = size[-reach - 1 :] = 0
    peaks: list[int] = []
    while size[at := int(size.argmax())] > floor:
        peaks.append(at)
        if len(peaks) == _FEWEST_BEATS:
            floor = max(floor, 0.4 * size[at])
        size[max(at - refractory, 0) : at + refractory + 1] = 0
    if len(peaks) < _FEWEST_BEATS:
        return False
    alike = np.abs(np.corrcoef([band[at - reach : at + reach + 1] for at in peaks])) > _ALIKE
    return bool(alike.sum(axis=1).max() >= max(_FEWEST_BEATS, 0.45 * len(peaks)))


def _type_of(windows: list[_Window]) -> SignalType:
    if not windows:
        return "unclear"
    if sum(window.beating for window in windows) >= len(windows) / 4:
        return "ecg"
    if np.median([window.fibrillation_share for window in windows]) > 0.6:
        return "oscillating"
    return "slow" if np.median([window.qrs_share for window in windows]) < _SLOW_SHARE else "unclear"


def _in_step(own: list[_Window | None], lead: list[_Window | None]) -> bool:
    pairs = [(a, b) for a, b in zip(own, lead, strict=False) if a and b and len(a.power) == len(b.power)]
    steps = [
        np.corrcoef(a.power, b.power)[0, 1] * (a.qrs_share >= _SLOW_SHARE) for a, b in pairs if b.beating
    ]
    return bool(steps and np.median(steps) > _IN_STEP)
