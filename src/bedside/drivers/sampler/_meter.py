"""How well the sampler keeps time."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bedside.drivers.adc import Reading
from bedside.drivers.source import Block

_RECENT_S = 5.0
_STRAINED = 0.02  # of recent samples lost: a tenth of a second, which can hide a whole QRS
_RELIEVED = 0.01
_BIN_S = 1e-5
_BINS = 10_000


@dataclass(frozen=True)
class Timing:
    """Since the first sample, leaving out the time during faults."""

    delivered_hz: float  # readings a second of the host's clock, before correction
    samples: int  # given out, the lost ones too
    lost: int
    late_p99_s: float  # to 10 µs, and at most 0.1 s
    late_most_s: float


class Meter:
    def __init__(self, rate_hz: float) -> None:
        self._window = round(_RECENT_S * rate_hz)
        self._losses: deque[tuple[int, int]] = deque()  # where each recent block with any ends, and how many
        self._lateness = [0] * _BINS
        self._late_most_s = 0.0
        self._last_s: float | None = None
        self._intervals = 0
        self._elapsed_s = 0.0
        self._samples = 0
        self.lost = 0
        self.strained = False

    @property
    def delivered_hz(self) -> float:
        return self._intervals / self._elapsed_s if self._elapsed_s > 0 else 0.0

    def timing(self) -> Timing:
        counts = np.cumsum(self._lateness)
        p99_s = float(np.searchsorted(counts, 0.99 * counts[-1]) + 1) * _BIN_S
        most_s = self._late_most_s
        return Timing(self.delivered_hz, self._samples, self.lost, min(p99_s, most_s), most_s)

    def count_readings(self, readings: Sequence[Reading]) -> None:
        for reading in readings:
            self._lateness[max(0, min(int(reading.late_s / _BIN_S), _BINS - 1))] += 1
            self._late_most_s = max(self._late_most_s, reading.late_s)
            if self._last_s is not None:
                self._intervals += 1
                self._elapsed_s += reading.time_s - self._last_s
            self._last_s = reading.time_s

    def count_samples(self, block: Block) -> None:
        self._samples += block.stop - block.start
        if lost := int(np.isnan(block.samples[0]).sum()):
            self.lost += lost
            self._losses.append((block.stop, lost))
        while self._losses and self._losses[0][0] < block.stop - self._window:
            self._losses.popleft()
        share = sum(lost for _, lost in self._losses) / self._window
        self.strained = share > (_RELIEVED if self.strained else _STRAINED)

    def interrupt(self) -> None:
        """A fault has its own alarm, so what it lost is not held against the sampler."""
        self._losses.clear()
        self._last_s, self.strained = None, False
