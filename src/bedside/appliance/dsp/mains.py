"""Finds and removes mains hum."""

from collections import deque

import numpy as np

from bedside.appliance.dsp.filter_design import notch
from bedside.appliance.dsp.filters import Filter
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.appliance.options import Mains
from bedside.drivers.source import Samples

_MAINS_HZ = (50, 60)
_BETWEEN_HZ = (44, 55)  # what the ECG and noise alone put near the mains frequencies
_WINDOW_S = 0.5
_FAINTEST_MV = 0.008  # weaker hum does less harm than a notch's ringing
_STANDS_OUT = 5.0  # times the level between
_WINDOWS_TO_AGREE = 3  # noise makes a chance peak, but not the same one three times
_NOTCH_WIDTH_HZ = 2.0


def notch_sections(mains_hz: int, rate_hz: float) -> Samples:
    """Notches at the mains frequency and two harmonics; the first twice, as the grid drifts by 0.2 Hz."""
    tones = [hz for hz in (mains_hz, mains_hz, 2 * mains_hz, 3 * mains_hz) if hz < rate_hz / 2 - 1]
    return np.array([notch(hz, _NOTCH_WIDTH_HZ, rate_hz) for hz in tones])


class MainsFilter:
    """On `auto` it passes the signal untouched until it hears hum, and then stays on."""

    def __init__(self, mains: Mains, rate_hz: float, rows: int) -> None:
        self._rate_hz, self._rows, self._auto = rate_hz, rows, mains == "auto"
        self._tunings: deque[tuple[int, int]] = deque(maxlen=64)  # from which sample, to which frequency
        self._notch: Filter | None = None
        if mains in ("50", "60"):
            self._tune(0, int(mains))
        self._size = round(_WINDOW_S * rate_hz)
        self._buffer = SampleBuffer(rows, self._size)
        taper = np.hanning(self._size)[:, None]
        phase = 2 * np.pi * np.outer(np.arange(self._size) / rate_hz, _MAINS_HZ + _BETWEEN_HZ)
        probes = (np.exp(1j * phase) * 2 * taper / taper.sum()).view(np.float64)
        self._probes = probes - probes.mean(axis=0)  # so that an offset counts for nothing
        self._heard, self._streak = 0, 0

    def __call__(self, samples: Samples) -> Samples:
        if not self._auto:
            return self._filter(samples)
        start = self._buffer.stop
        self._buffer.write(samples)
        parts, done = [], 0
        first, stop = start // self._size, self._buffer.stop // self._size
        if first == stop:
            return self._filter(samples)
        for window, heard in enumerate(self._listen(first, stop), first + 1):
            self._streak = self._streak + 1 if heard == self._heard else 1
            self._heard = heard
            if heard and heard != self.mains_at(self._buffer.stop) and self._streak >= _WINDOWS_TO_AGREE:
                edge = window * self._size
                parts.append(self._filter(samples[:, done : edge - start]))
                done = edge - start
                # A notch that starts at rest would ring on the electrodes' offset.
                self._tune(
                    edge, heard, self._buffer.read(edge - self._size, edge).mean(axis=1, keepdims=True)
                )
        rest = self._filter(samples[:, done:])
        return np.hstack([*parts, rest]) if parts else rest

    def mains_at(self, sample: int) -> int | None:
        return next((mains_hz for start, mains_hz in reversed(self._tunings) if start <= sample), None)

    def _tune(self, start: int, mains_hz: int, level: Samples | float = 0.0) -> None:
        self._tunings.append((start, mains_hz))
        self._notch = Filter(notch_sections(mains_hz, self._rate_hz), self._rows, level)

    def _filter(self, samples: Samples) -> Samples:
        return self._notch(samples) if self._notch else samples

    def _listen(self, first: int, stop: int) -> list[int]:
        """The mains frequency heard in each window, on any row; 0 for none."""
        windows = self._buffer.read(first * self._size, stop * self._size).reshape(self._rows, -1, self._size)
        tones = (windows @ self._probes).view(np.complex128)
        return [_heard(levels) for levels in np.abs(tones).swapaxes(0, 1).tolist()]


def _heard(rows_mv: list[list[float]]) -> int:
    """From each row's levels at the mains frequencies and between them."""
    loudest, heard = 1.0, 0
    for at_50, at_60, below, between in rows_mv:
        hum = max(at_50, at_60) / max(_STANDS_OUT * (below + between) / 2, _FAINTEST_MV)
        if hum > loudest:
            loudest, heard = hum, _MAINS_HZ[at_60 > at_50]
    return heard
