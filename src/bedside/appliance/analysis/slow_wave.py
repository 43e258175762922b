"""A channel that is slower than the ECG, brought to a rate of its own."""

import math

import numpy as np

from bedside.appliance.dsp.filter_design import butterworth
from bedside.appliance.dsp.filters import Filter
from bedside.appliance.dsp.repair import GapBridge
from bedside.appliance.dsp.resample import Resampler
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

_KEEP_S = 20
_LARGEST = 1e12  # anything larger is a gap: it is no converter's count, and a filter would not forget it


class SlowWave:
    """Index i of its buffers is at `start_s` + i / `rate_hz`. The work waits until a tick asks for it."""

    def __init__(self, source_hz: float, start_s: float, rate_hz: int, cutoff_hz: float) -> None:
        self.start_s, self.rate_hz, self._source_hz = start_s, rate_hz, source_hz
        self._bridge = GapBridge(source_hz, 1)
        self._resampler = Resampler(source_hz, rate_hz, 1)
        self._low_pass = Filter(butterworth(2, cutoff_hz, rate_hz), 1)
        self._high_pass = Filter(butterworth(4, 2 * cutoff_hz, rate_hz, highpass=True), 1)
        self._lag = math.ceil(self._resampler.needs(1) * rate_hz / source_hz) + 1
        self._waiting: list[Samples] = []
        self._missing_at_source = SampleBuffer(1, round(source_hz), np.bool_)
        self._whole_from = 0  # no source sample from this one on is missing
        self.smooth = SampleBuffer(1, _KEEP_S * rate_hz)
        self.hiss = SampleBuffer(1, _KEEP_S * rate_hz)  # what lies well above the wave's own band
        self.missing = SampleBuffer(1, _KEEP_S * rate_hz, np.bool_)

    def feed(self, samples: Samples, *, off: bool = False) -> None:
        self._waiting.append(np.full(len(samples), np.nan) if off else samples.astype(np.float64))

    def reach(self, t: float) -> int:
        """How far the buffers may be read at `t`, a time up to which the source has been fed."""
        if self._waiting:
            self._take(np.concatenate(self._waiting)[None])
            self._waiting = []
        return max(int((t - self.start_s) * self.rate_hz) - self._lag, 0)

    def _take(self, samples: Samples) -> None:
        invalid, step = ~(np.abs(samples) < _LARGEST), self._source_hz / self.rate_hz
        self._missing_at_source.write(invalid)
        if has_gap := invalid.any():
            self._whole_from = self._missing_at_source.stop
        even = self._resampler(self._bridge(samples, invalid if has_gap else None))
        if count := even.shape[1]:
            if self.smooth.stop * step >= self._whole_from:
                self.missing.write_zeros(count)
            else:
                nearest = (self.smooth.stop + np.arange(count)) * step + 0.5
                self.missing.write(self._missing_at_source.windows(nearest.astype(np.int64), 1)[..., 0])
            self.smooth.write(self._low_pass(even))
            self.hiss.write(self._high_pass(even))
