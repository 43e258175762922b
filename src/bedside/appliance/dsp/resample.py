"""Streaming rate conversion."""

import math

import numpy as np

from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

_REACH = 4  # samples of the slower rate on either side: the price is this much waiting
_PHASES = 256


class Resampler:
    """Windowed-sinc interpolation between any two rates. Output m lies exactly at m / to_hz."""

    def __init__(self, from_hz: float, to_hz: float, rows: int) -> None:
        self._ratio = from_hz / to_hz
        stretch = max(self._ratio, 1.0)
        self._reach = 0 if from_hz == to_hz else math.ceil(_REACH * stretch)
        self._buffer = SampleBuffer(rows, 2 * self._reach + math.ceil(max(stretch, from_hz)))
        self._made = 0
        distance = np.arange(1 - self._reach, self._reach + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
        taper = np.i0(5 * np.sqrt(1 - (distance / max(self._reach, 1)) ** 2))
        kernels = np.sinc(distance / stretch) * taper
        self._kernels = kernels / kernels.sum(axis=1, keepdims=True)

    def needs(self, outputs: int) -> int:
        """How many input samples it takes to make that many outputs."""
        return math.floor((outputs - 1) * self._ratio) + self._reach + 1

    def __call__(self, samples: Samples) -> Samples:
        if not self._reach:
            return samples
        self._buffer.write(samples)
        if self._ratio % 1 == 0:
            return self._decimated(int(self._ratio))
        places = np.arange(self._made, math.ceil(self._buffer.stop / self._ratio)) * self._ratio
        places = places[: np.searchsorted(places, self._buffer.stop - self._reach)]
        if not len(places):
            return samples[:, :0]
        self._made += len(places)
        whole = places.astype(np.int64)
        kernels = self._kernels.take(((places - whole) * _PHASES + 0.5).astype(np.int64), axis=0)
        windows = self._buffer.windows(whole + 1 - self._reach, 2 * self._reach)
        result: Samples = np.einsum("rnk,nk->rn", windows, kernels)
        return result

    def _decimated(self, hop: int) -> Samples:
        """Each output lies on an input sample, so one kernel serves all."""
        count = (self._buffer.stop - self._reach - 1) // hop + 1 - self._made
        if count <= 0:
            return self._buffer.read(self._buffer.stop, self._buffer.stop)
        first, self._made = self._made * hop + 1 - self._reach, self._made + count
        result: Samples = np.vecdot(
            self._buffer.sliding(first, count, hop, 2 * self._reach), self._kernels[0]
        )
        return result
