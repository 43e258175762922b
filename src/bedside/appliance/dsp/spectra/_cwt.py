"""The continuous wavelet transform of a recording."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from bedside.appliance.dsp.spectra._spectrogram import (
    Spectrogram,
    check_among,
    check_rate,
    check_size,
    check_whole,
    one_lead,
)
from bedside.drivers.source import Samples
from bedside.errors import BedsideError


@dataclass(frozen=True)
class _Wavelet:
    response: Callable[[Samples], Samples]  # to a frequency as a multiple of its own, where it is 1
    reach: float  # in periods: where its envelope has fallen to 1/e


_WAVELETS = {
    "morlet": _Wavelet(lambda f: np.exp(-18 * (f - 1) ** 2), 1.35),  # ω₀ = 6
    "paul": _Wavelet(lambda f: f**4 * np.exp(4 - 4 * f), 0.45),
    "mexican_hat": _Wavelet(lambda f: f**2 * np.exp(1 - f**2), 0.45),
}
CWT_WAVELETS = tuple(_WAVELETS)
_RANGE_HZ = (0.05, 1000.0)
_MOST_SCALES = 513
_HIGHEST = 0.45  # of the rate; above it, most of a wavelet lies beyond what was sampled
_PADDING = 3  # reaches of the slowest wavelet


class Cwt(msgspec.Struct, frozen=True, tag="cwt", tag_field="method", forbid_unknown_fields=True):
    """`scales` rows, evenly spaced on a log axis. The wavelets are analytic, so a sine is a steady band."""

    wavelet: str = "morlet"
    low_hz: float = 0.5
    high_hz: float = 128.0
    scales: int = 65

    def __post_init__(self) -> None:
        check_among("the wavelet", self.wavelet, CWT_WAVELETS)
        check_whole("the number of scales", self.scales, 2, _MOST_SCALES)
        if not _RANGE_HZ[0] <= self.low_hz < self.high_hz <= _RANGE_HZ[1]:
            raise BedsideError(
                f"the range is {self.low_hz:g} to {self.high_hz:g} Hz; "
                f"set a rising range within {_RANGE_HZ[0]:g} to {_RANGE_HZ[1]:g} Hz"
            )

    def of(self, samples_mv: ArrayLike, rate_hz: float, start_s: float = 0.0) -> Spectrogram:
        """A column for each sample. Scales that the rate cannot hold are left out."""
        check_rate(rate_hz)
        centres_hz = np.geomspace(self.low_hz, self.high_hz, self.scales)
        half_row = math.sqrt(centres_hz[1] / centres_hz[0])
        centres_hz = centres_hz[centres_hz <= _HIGHEST * rate_hz]
        if not len(centres_hz):
            raise BedsideError(
                f"a rate of {rate_hz:g} Hz holds nothing above {_HIGHEST * rate_hz:g} Hz; lower the range"
            )
        samples = one_lead(samples_mv)
        check_size(len(centres_hz), len(samples))
        amplitudes_mv = _transform(samples, centres_hz / rate_hz, _WAVELETS[self.wavelet])
        edges_hz = np.r_[centres_hz / half_row, centres_hz[-1] * half_row]
        return Spectrogram(amplitudes_mv, start_s, 1 / rate_hz, edges_hz, centres_hz)


def _transform(samples: Samples, cycles_per_sample: Samples, wavelet: _Wavelet) -> Samples:
    count, valid = len(samples), ~np.isnan(samples)
    amplitudes = np.full((len(cycles_per_sample), count), np.nan)
    if not valid.any():
        return amplitudes
    places = np.arange(count)
    holes = np.r_[-1, places[~valid], count]
    after = np.searchsorted(holes, places)
    clearance = np.minimum(holes[after] - places, places - holes[after - 1])
    bridged = np.interp(places, places[valid], samples[valid] - samples[valid].mean())
    margin = min(math.ceil(_PADDING * wavelet.reach / cycles_per_sample[0]), 2 * count)
    size = 1 << (count + 2 * margin - 1).bit_length()
    spectrum = np.fft.rfft(np.pad(bridged, (margin, size - count - margin), "reflect"))
    frequencies = np.arange(len(spectrum), dtype=np.float64) / size
    for row, own in zip(amplitudes, cycles_per_sample, strict=True):
        clear = clearance > wavelet.reach / own  # outside the cone of influence of every gap and end
        analytic = np.fft.ifft(2 * spectrum * wavelet.response(frequencies / own), size)
        row[clear] = np.abs(analytic[margin : margin + count][clear])
    return amplitudes
