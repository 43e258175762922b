"""The short-time Fourier transform."""

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from bedside.appliance.dsp.spectra._spectrogram import (
    Spectrogram,
    Stream,
    check_among,
    check_rate,
    check_size,
    check_whole,
    one_lead,
)

# The weights of each window's cosines.
_COSINES = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "flattop": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
    "rectangular": (1.0,),
}
STFT_WINDOWS = tuple(_COSINES)
_LENGTHS = (8, 4096)


class Stft(msgspec.Struct, frozen=True, tag="stft", tag_field="method", forbid_unknown_fields=True):
    """`length` and `shift` are in samples. Each window loses its mean, so an offset leaves no mark."""

    window: str = "hann"
    length: int = 64
    shift: int = 4

    def __post_init__(self) -> None:
        check_among("the window function", self.window, STFT_WINDOWS)
        check_whole("the window's length", self.length, *_LENGTHS)
        check_whole("the shift", self.shift, 1, self.length)

    def stream(self, rate_hz: float, start_s: float = 0.0) -> Stream:
        """`start_s` is the time of the first sample."""
        check_rate(rate_hz)
        return _StftStream(self, rate_hz, start_s)

    def of(self, samples_mv: ArrayLike, rate_hz: float, start_s: float = 0.0) -> Spectrogram:
        return self.stream(rate_hz, start_s).feed(samples_mv)


class _StftStream:
    def __init__(self, choice: Stft, rate_hz: float, start_s: float) -> None:
        self._length, self._shift = length, shift = choice.length, choice.shift
        phase = np.linspace(-np.pi, np.pi, length, endpoint=False)
        self._taper = np.sum([a * np.cos(k * phase) for k, a in enumerate(_COSINES[choice.window])], axis=0)
        bins = np.arange(length // 2 + 1)
        # A sine's amplitude is shared between two bins, except at 0 Hz and at half the rate.
        self._gains = np.where(2 * bins % length, 2, 1)[:, None] / self._taper.sum()
        self._centres_hz = (bins * (rate_hz / length)).astype(np.float64)
        self._edges_hz = (np.arange(len(bins) + 1) - 0.5) * (rate_hz / length)
        middle = (length - (choice.window == "rectangular")) / 2
        self._first_s, self._step_s = start_s + middle / rate_hz, shift / rate_hz
        self.lag = length // 2
        self._held = np.empty(0)
        self._made = 0

    def feed(self, samples_mv: ArrayLike) -> Spectrogram:
        held = np.concatenate([self._held, one_lead(samples_mv)])
        count = max((len(held) - self._length) // self._shift + 1, 0)
        check_size(len(self._gains), count)
        frames = held[self._shift * np.arange(count)[:, None] + np.arange(self._length)]
        frames -= frames.mean(axis=1, keepdims=True)
        frames *= self._taper
        first_s = self._first_s + self._made * self._step_s
        self._held, self._made = held[count * self._shift :], self._made + count
        amplitudes_mv = np.abs(np.fft.rfft(frames)).T * self._gains
        return Spectrogram(amplitudes_mv, first_s, self._step_s, self._edges_hz, self._centres_hz)
