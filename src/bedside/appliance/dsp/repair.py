"""Keeps what is not ECG out of the filters: gaps and pacemaker pulses."""

import math
from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

_SAME_LEVEL_S = 0.1  # after a longer gap the electrodes' offset may be a new one
_PULSE_S = 0.002  # the longest pacing pulse
_PULSE_MV = 1.2  # the least edge taken for one: they start at 2 mV, and an edge can straddle two samples
_PULSE_STANDS_OUT = 4.0  # times the slope on either side; neither a QRS nor hum does
_FLANK = 2  # slopes looked at on either side


class GapBridge:
    """Holds the last valid value through a gap, and resumes without a step. It starts at zero."""

    def __init__(self, rate_hz: float, rows: int) -> None:
        self._short = round(_SAME_LEVEL_S * rate_hz)
        self._offset = np.zeros((rows, 1))
        self._held = [0.0] * rows
        self._missing = [self._short + 1] * rows

    def __call__(self, samples: Samples, invalid: NDArray[np.bool_] | None) -> Samples:
        if invalid is None and not any(self._missing):
            bridged = samples - self._offset
            self._held = bridged[:, -1].tolist()
            return bridged
        bridged = np.empty_like(samples)
        for row, bad in enumerate(np.zeros(samples.shape, np.bool_) if invalid is None else invalid):
            edges = [0, *(np.flatnonzero(bad[1:] != bad[:-1]) + 1).tolist(), len(bad)]
            for start, stop in pairwise(edges):
                if bad[start]:
                    bridged[row, start:stop] = self._held[row]
                    self._missing[row] += stop - start
                    continue
                if self._missing[row] > self._short:
                    self._offset[row] = samples[row, start] - self._held[row]
                bridged[row, start:stop] = samples[row, start:stop] - self._offset[row]
                self._held[row], self._missing[row] = bridged[row, stop - 1], 0
        return bridged


class PacerBlanker:
    """Cuts out pacing pulses, which would ring in every filter. It holds back `delay` samples."""

    def __init__(self, rate_hz: float, rows: int) -> None:
        # A pulse can touch one sample more than it lasts; but at the lowest rates two may be an R wave.
        self._width = math.ceil(_PULSE_S * rate_hz) + (rate_hz >= 200)
        self.delay = self._width + _FLANK
        self._buffer = SampleBuffer(rows, max(2 * self.delay + _FLANK + 1, round(rate_hz)))
        self._done = 0
        self.blanked: deque[int] = deque(maxlen=1024)  # where each pulse began, for whoever takes them

    def __call__(self, samples: Samples) -> Samples:
        self._buffer.write(samples)
        # Pulses that began in the last `width` samples already given out still reach into these.
        first = self._done - self._width - _FLANK - 1
        span = self._buffer.read(first, self._buffer.stop)
        start, self._done = self._done, max(self._done, self._buffer.stop - self.delay)
        slopes = span[:, 1:] - span[:, :-1]
        # The sum of squares is the quickest test that most blocks pass.
        if np.vdot(slopes, slopes) >= _PULSE_MV**2 and np.abs(slopes, out=slopes).max() >= _PULSE_MV:
            span, pulses = self._blank(span, slopes)
            self.blanked += [first + i for i in pulses if start <= first + i < self._done]
        return span[:, start - first : self._done - first]

    def _blank(self, span: Samples, slopes: Samples) -> tuple[Samples, list[int]]:
        width = self._width
        rows, last = np.nonzero(slopes[:, _FLANK : slopes.shape[1] - width - _FLANK] >= _PULSE_MV)
        last += _FLANK  # the last sample before the edge
        sides = np.r_[-_FLANK:0, width + 1 : width + 1 + _FLANK]
        around = slopes[rows[:, None], last[:, None] + sides].max(axis=1)
        left_over = np.abs(span[rows, last + width + 1] - span[rows, last])
        edge = slopes[rows, last]
        pulse = (edge > _PULSE_STANDS_OUT * around) & (edge > 2 * left_over)
        blanked = span.copy()
        for row, i in zip(rows[pulse], last[pulse], strict=True):
            blanked[row, i : i + width + 2] = np.linspace(span[row, i], span[row, i + width + 1], width + 2)
        return blanked, np.unique(last[pulse] + 1).tolist()
