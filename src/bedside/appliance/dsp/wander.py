"""Takes wander and hum out of recorded ECG. Nothing is delayed, so the ST segment keeps its shape."""

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.dsp.filter_design import butterworth
from bedside.appliance.dsp.filters import Filter
from bedside.appliance.dsp.mains import MainsFilter
from bedside.appliance.dsp.resample import Resampler
from bedside.appliance.options import Mains
from bedside.drivers.source import LARGEST_MV, Samples

HIGHPASS_HZ = 0.4  # keeps 96 % of a rhythm of 40 a minute, and 6 % of breathing at 15
SETTLING_S = 5.0  # of the high-pass
_SAME_LEVEL_S = 0.1  # after a longer gap the electrodes' offset may be a new one
_HUM_STEADY_S = 0.2  # hum is followed this closely, which allows for a grid 0.2 Hz off


def without_wander_and_hum(raw: Samples, rate_hz: float, mains: Mains, *, levelled: bool = True) -> Samples:
    """The same samples in number and time.

    `levelled` puts the baseline at zero. Without that the mean is zero, and neighbouring stretches join.
    """
    valid = np.flatnonzero(np.abs(raw) < LARGEST_MV)
    mv = np.full(len(raw), np.nan)
    run_in = round(SETTLING_S * rate_hz)
    highpass = butterworth(3, HIGHPASS_HZ, rate_hz, highpass=True)
    for run in np.split(valid, np.flatnonzero(np.diff(valid) > _SAME_LEVEL_S * rate_hz) + 1):
        if len(run):
            whole = np.interp(np.arange(run[0], run[-1] + 1), run, raw[run])
            whole = np.pad(whole, run_in, "reflect")
            for _ in range(2):  # forwards, then backwards
                whole = Filter(highpass, 1, whole[0])(whole[None])[0, ::-1]
            whole = _without_hum(whole[run_in:-run_in], rate_hz, mains)
            mv[run] = whole[run - run[0]] - (np.median(whole) if levelled else 0)
    return mv


def for_display(raw: Samples, rate_hz: float, points_per_s: float, mains: Mains | None) -> Samples:
    """Point i lies at i / points_per_s. With no `mains` it is not an ECG, and keeps its nearest samples."""
    if mains is None:
        nearest = np.rint(np.arange(0, len(raw) - 0.5, rate_hz / points_per_s)).astype(np.int64)
        picked: Samples = raw[nearest]
        return picked
    mv = without_wander_and_hum(raw, rate_hz, mains, levelled=False)
    points: Samples = Resampler(rate_hz, points_per_s, 1)(mv[None])[0]
    return points


def _without_hum(mv: Samples, rate_hz: float, mains: Mains) -> Samples:
    """Subtracts the sine that fits each moment. Unlike a notch, it does not ring at the ends."""
    listener = MainsFilter(mains, rate_hz, 1)
    listener(mv[None])
    if not (mains_hz := listener.mains_at(len(mv))):
        return mv
    spread = _HUM_STEADY_S * rate_hz
    weight = _blurred(np.ones(len(mv)), spread).real
    for hz in (mains_hz, 2 * mains_hz, 3 * mains_hz):
        if hz < rate_hz / 2 - 1:
            turn = np.exp(2j * np.pi * hz / rate_hz * np.arange(len(mv)))
            mv = mv - 2 * (_blurred(mv / turn, spread) / weight * turn).real
    return mv


def _blurred(values: NDArray[np.inexact], spread: float) -> NDArray[np.complex128]:
    """By a Gaussian of that many samples, with zeros beyond the ends."""
    reach = round(4 * spread)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    size = 1 << (len(values) + 2 * reach).bit_length()
    return np.fft.ifft(np.fft.fft(values, size) * np.fft.fft(bell, size))[reach : reach + len(values)]
