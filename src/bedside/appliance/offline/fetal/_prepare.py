"""Leads made ready: one rate, one band, no hum, and zeros where nothing was measured."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from bedside.drivers.source import Samples

WORK_HZ = 500.0
_BAND_HZ = (5.0, 90.0)  # both QRS complexes, without wander and most of the T wave
_MAINS_HZ = (50.0, 60.0)
_HUM_S = 1.0  # makes a notch about 2 Hz wide
_STUCK_S = 0.25  # a lead that holds one value this long is dead or saturated
_BRIDGED_S = 0.05  # a shorter gap is interpolated
_ROUNDING = 1e-6  # of a lead's range: anything fainter is arithmetic, not signal


def count(seconds: float) -> int:
    """A time as samples at the working rate."""
    return round(seconds * WORK_HZ)


def band(leads: Samples, edges_hz: tuple[float, float]) -> Samples:
    sections = signal.butter(2, edges_hz, "bandpass", fs=WORK_HZ, output="sos")
    passed: Samples = signal.sosfiltfilt(sections, leads, padtype="even", padlen=count(1))
    return passed


def smooth(values: Samples, seconds: float) -> Samples:
    """The running mean of powers, along the last axis."""
    mean: Samples = np.maximum(ndimage.uniform_filter1d(values, count(seconds) | 1), 0)
    return mean


def prepare(leads: Samples, rate_hz: float) -> tuple[Samples, float]:
    """The leads that hold a signal, at unit power, and their exact rate, which is within 0.1 % of WORK_HZ."""
    ratio = Fraction(WORK_HZ / rate_hz).limit_denominator(1000)
    rows = [row for lead in leads if (row := _lead(lead, rate_hz, ratio)) is not None]
    return np.array(rows), rate_hz * ratio.numerator / ratio.denominator


def _lead(lead: Samples, rate_hz: float, ratio: Fraction) -> Samples | None:
    stuck = _runs(np.diff(lead, prepend=np.nan) == 0, _STUCK_S * rate_hz)
    known = np.isfinite(lead) & ~stuck
    if known.sum() < rate_hz or not np.ptp(lead[known]):
        return None
    places = np.arange(len(lead))
    lead = np.interp(places, places[known], lead[known] - np.median(lead[known]))
    lead = signal.resample_poly(lead, ratio.numerator, ratio.denominator, padtype="line")
    reach = np.ptp(lead)
    lead = band(lead, _BAND_HZ)
    for hz in _MAINS_HZ:
        lead = _without_hum(lead, hz)
    lost = _runs(~known, _BRIDGED_S * rate_hz).astype(float)
    lost = np.interp(np.arange(len(lead)) / float(ratio), places, lost)
    lead *= 1 - smooth(ndimage.maximum_filter1d(lost, count(0.3)), 0.1)  # the edges of a gap ring
    return lead / lead.std() if lead.std() > _ROUNDING * reach else None


def _without_hum(lead: Samples, hz: float) -> Samples:
    """Subtract the running mean of the tone. Unlike a notch, this does not ring at the record's ends."""
    tone = np.exp(2j * np.pi * hz / WORK_HZ * np.arange(len(lead)))
    window = signal.windows.hann(count(_HUM_S) | 1)
    weight = signal.oaconvolve(np.ones(len(lead)), window, "same")
    for _ in range(2):  # the second pass takes what a drifting grid leaves
        lead = lead - 2 * (signal.oaconvolve(lead / tone, window, "same") / weight * tone).real
    return lead


def _runs(flags: NDArray[np.bool_], length: float) -> NDArray[np.bool_]:
    """The flags that stand in a run of at least this length."""
    labels, _ = ndimage.label(flags)
    long: NDArray[np.bool_] = flags & (np.bincount(labels)[labels] >= length)
    return long
