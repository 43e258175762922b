"""The discrete wavelet transform, as a bank of filters that carry their state."""

import math
from dataclasses import dataclass
from functools import cache

import msgspec
import numpy as np
import pywt
from numpy.typing import ArrayLike

from bedside.appliance.dsp.spectra._spectrogram import (
    Spectrogram,
    Stream,
    check_among,
    check_rate,
    check_size,
    one_lead,
)
from bedside.drivers.source import Samples

DWT_WAVELETS = ("haar", "db2", "db3", "db4", "db6", "db8", "sym4", "sym8", "coif1", "coif2", "bior4.4")
DWT_WINDOWS = tuple(2**levels for levels in range(2, 11))


class Dwt(msgspec.Struct, frozen=True, tag="dwt", tag_field="method", forbid_unknown_fields=True):
    """A `window` of 2ⁿ samples is split into n octaves and the rest below them, one row each."""

    wavelet: str = "db4"
    window: int = 32

    def __post_init__(self) -> None:
        check_among("the wavelet", self.wavelet, DWT_WAVELETS)
        check_among("the window", self.window, DWT_WINDOWS)

    def stream(self, rate_hz: float, start_s: float = 0.0) -> Stream:
        """`start_s` is the time of the first sample."""
        check_rate(rate_hz)
        return _DwtStream(self, rate_hz, start_s)

    def of(self, samples_mv: ArrayLike, rate_hz: float, start_s: float = 0.0) -> Spectrogram:
        """A column for every two samples, to the very end."""
        check_rate(rate_hz)
        stream = _DwtStream(self, rate_hz, start_s)
        return stream.feed(np.concatenate([one_lead(samples_mv), np.full(stream.lag - 2, np.nan)]))


@dataclass(frozen=True)
class _Band:
    """Coefficient k is complete at sample (k + 1) × stride − 1, and tells of `delay` samples earlier."""

    stride: int
    delay: float
    gain: float  # for a sine at the band's best frequency


@cache
def _bands(wavelet: str, levels: int) -> list[_Band]:
    """Lowest first, each from the one filter that its chain of filters amounts to."""

    def band(response: Samples, stride: int) -> _Band:
        delay = np.average(np.arange(len(response)), weights=response**2)
        return _Band(stride, float(delay), float(np.abs(np.fft.rfft(response, 256 * stride)).max()))

    bands, smooth = [], np.ones(1)
    for level in range(levels):
        low, high = (np.kron(taps, np.eye(1, 2**level)[0]) for taps in _taps(wavelet))
        bands.append(band(np.convolve(smooth, high), 2 ** (level + 1)))
        smooth = np.convolve(smooth, low)
    return [band(smooth, 2**levels), *reversed(bands)]


def _taps(wavelet: str) -> tuple[Samples, Samples]:
    low, high = pywt.Wavelet(wavelet).filter_bank[:2]
    return np.array(low), np.array(high)


class _Level:
    """One split into halves. The time before the first sample counts as a gap, so it leaves no mark."""

    def __init__(self, wavelet: str) -> None:
        self._low, self._high = _taps(wavelet)
        self._held = np.full(len(self._low) - 2, np.nan)

    def __call__(self, samples: Samples) -> tuple[Samples, Samples]:
        self._held = held = np.concatenate([self._held, samples])
        if len(held) < len(self._low):
            return held[:0], held[:0]
        low, high = (np.convolve(held, taps, "valid")[::2] for taps in (self._low, self._high))
        self._held = held[2 * len(low) :]
        return low, high


class _DwtStream:
    """Columns leave at a steady `lag` behind the samples, when the slowest band has caught up."""

    def __init__(self, choice: Dwt, rate_hz: float, start_s: float) -> None:
        levels = choice.window.bit_length() - 1
        self._levels = [_Level(choice.wavelet) for _ in range(levels)]
        self._bands = _bands(choice.wavelet, levels)
        # Column c lies at sample 2c + ½, and the coefficient nearest to it is (2c + lead) // stride.
        self._leads = [math.floor(band.delay + 1.5 - band.stride / 2 + 1e-6) for band in self._bands]
        self.lag = max(lead + band.stride for lead, band in zip(self._leads, self._bands, strict=True))
        self._waiting = [np.empty(0) for _ in self._bands]
        self._dropped = [0] * len(self._bands)
        self._edges_hz = np.r_[0, rate_hz / 2.0 ** np.arange(levels + 1, 0, -1)]
        self._centres_hz = (self._edges_hz[:-1] + self._edges_hz[1:]) / 2
        self._first_s, self._step_s = start_s + 0.5 / rate_hz, 2 / rate_hz
        self._fed = self._made = 0

    def feed(self, samples_mv: ArrayLike) -> Spectrogram:
        smooth = one_lead(samples_mv)
        stop = max((self._fed + len(smooth) - self.lag) // 2 + 1, 0)
        check_size(len(self._bands), stop - self._made)
        self._fed += len(smooth)
        details = []
        for level in self._levels:
            smooth, detail = level(smooth)
            details.append(detail)
        places = 2 * np.arange(self._made, stop + 1)  # one more, which tells what must be kept
        amplitudes_mv = np.empty((len(self._bands), stop - self._made))
        for row, (band, new) in enumerate(zip(self._bands, [smooth, *reversed(details)], strict=True)):
            waiting = np.concatenate([self._waiting[row], np.abs(new) / band.gain])
            nearest = (places + self._leads[row]) // band.stride - self._dropped[row]
            amplitudes_mv[row] = waiting[nearest[:-1]]
            done = min(int(nearest[-1]), len(waiting))
            self._waiting[row] = waiting[done:]
            self._dropped[row] += done
        first_s, self._made = self._first_s + self._made * self._step_s, stop
        return Spectrogram(amplitudes_mv, first_s, self._step_s, self._edges_hz, self._centres_hz)
