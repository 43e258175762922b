"""Filters for a whole stretch of one signal, with no gap in it. None of them delays anything."""

import math
from typing import Literal

import numpy as np
import pywt
from scipy import interpolate, signal

from bedside.appliance.dsp.mains import notch_sections
from bedside.drivers.source import Samples

Family = Literal["butterworth", "bessel", "chebyshev"]

_STOP_DB = 40.0
_TRANSITION = 0.8  # of the cut-off, and centred on it
_RIPPLE_DB = 0.1  # Chebyshev's, each way
_TREND_WAVELET = "sym8"
_WIDEST_SPAN_S = 2.5  # between a spline's knots; across more it would swing freely
_RINGING_S = 1.5  # of the mains notches
_HUM_FIT_S = 0.5
_DRIFTS_HZ = np.linspace(-0.3, 0.3, 25)


def mirrored(samples: Samples, before: int, after: int) -> Samples:
    """Not turned upside down as well, which would make a step of twice an R wave at the edge."""
    return np.pad(samples, (before, after), "symmetric")


def fir_baseline(samples: Samples, rate_hz: float, cutoff_hz: float) -> Samples:
    """What a Kaiser-window high-pass takes away. It halves the amplitude at the cut-off."""
    length, beta = signal.kaiserord(_STOP_DB, _TRANSITION * cutoff_hz / (rate_hz / 2))
    taps = signal.firwin(length | 1, cutoff_hz, window=("kaiser", beta), fs=rate_hz)
    baseline: Samples = signal.oaconvolve(mirrored(samples, length // 2, length // 2), taps, "valid")
    return baseline


def wavelet_baseline(samples: Samples, rate_hz: float, cutoff_hz: float) -> Samples:
    """The first approximation whose band ends below the cut-off, or at most a tenth above it."""
    levels = max(math.ceil(math.log2(rate_hz / (1.1 * cutoff_hz))) - 1, 1)
    trend, lengths = samples, []
    for _ in range(levels):
        lengths.append(len(trend))
        trend = pywt.downcoef("a", np.array(trend), _TREND_WAVELET, "symmetric")
    for length in reversed(lengths):
        trend = pywt.idwt(trend, None, _TREND_WAVELET, "symmetric")[:length]
    return trend


def spline_baseline(samples: Samples, rate_hz: float, knots_s: Samples, width_s: float) -> Samples:
    """A cubic spline through the signal's mean round each knot.

    Where knots are missing, as in an arrest, it goes through the median of each second.
    """
    half, second = round(width_s * rate_hz / 2), round(rate_hz)
    places = np.unique(np.rint(knots_s * rate_hz).astype(np.int64))
    places = places[(places >= half) & (places < len(samples) - half)]
    levels = {at: samples[at - half : at + half + 1].mean() for at in places.tolist()}
    edges = np.r_[-second // 2, places, len(samples) + second // 2]
    for i in np.flatnonzero(np.diff(edges) > _WIDEST_SPAN_S * rate_hz):
        for at in range(edges[i] + second, edges[i + 1] - second + 1, second):
            levels[at] = np.median(samples[max(at - second // 2, 0) : at + second // 2])
    if len(levels) < 2:
        return np.full(len(samples), next(iter(levels.values()), np.median(samples)))
    knots = sorted(levels)
    spline = interpolate.CubicSpline(knots, [levels[at] for at in knots], bc_type="natural")
    every = np.arange(len(samples))
    inside = every.clip(knots[0], knots[-1])
    baseline: Samples = spline(inside) + spline(inside, 1) * (every - inside)
    return baseline


def low_pass(samples: Samples, rate_hz: float, family: Family, cutoff_hz: float, order: int) -> Samples:
    """Run forwards and backwards, so the loss in dB is twice the design's."""
    if family == "butterworth":
        sections = signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")
    elif family == "bessel":
        sections = signal.bessel(order, cutoff_hz, norm="mag", fs=rate_hz, output="sos")
    else:
        sections = signal.cheby1(order, _RIPPLE_DB, cutoff_hz, fs=rate_hz, output="sos")
        sections[0, :3] /= np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1))  # 1 at DC
    reach = math.ceil(2 * order * rate_hz / cutoff_hz)
    passed: Samples = signal.sosfiltfilt(sections, mirrored(samples, reach, reach), padlen=0)
    return passed[reach:-reach]


def hann(samples: Samples) -> Samples:
    """The three-point smoother: a quarter, a half, a quarter."""
    return np.convolve(mirrored(samples, 1, 1), [0.25, 0.5, 0.25], "valid")


def notch(samples: Samples, rate_hz: float, mains_hz: int) -> Samples:
    """The monitor's notches, forwards and backwards."""
    reach = round(_RINGING_S * rate_hz)
    before = _lead_in(samples, rate_hz, mains_hz, reach)
    after = _lead_in(samples[::-1], rate_hz, mains_hz, reach)[::-1]
    passed: Samples = signal.sosfiltfilt(
        notch_sections(mains_hz, rate_hz), np.r_[before, samples, after], padlen=0
    )
    return passed[reach:-reach]


def _lead_in(samples: Samples, rate_hz: float, mains_hz: int, reach: int) -> Samples:
    """The start mirrored, but with its hum continued in phase: mirrored hum would make the notch ring."""
    start = samples[: round(_HUM_FIT_S * rate_hz)]
    harmonics = [n for n in (1, 2, 3) if n * mains_hz < rate_hz / 2 - 1]
    turns = 2 * np.pi * np.outer(np.arange(-reach, len(start)) / rate_hz, harmonics)
    taper = np.hanning(len(start) + 2)[1:-1] ** 0.5
    tapered = (start - start.mean()) * taper
    near_hz = mains_hz + _DRIFTS_HZ
    hz = near_hz[np.abs(np.exp(1j * np.outer(near_hz, turns[reach:, 0])) @ (tapered * taper)).argmax()]
    tones = np.hstack([np.cos(hz * turns), np.sin(hz * turns)])
    hum = tones @ np.linalg.lstsq(tones[reach:] * taper[:, None], tapered, rcond=1e-2)[0]
    lead_in: Samples = mirrored(start - hum[reach:], reach, 0)[:reach] + hum[:reach]
    return lead_in
