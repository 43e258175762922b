"""Lays the samples of a second device, which has its own clock, beside those of the first.

The first is never held back. The second's samples wait in a buffer, and are read a little faster or slower
so that it just never runs empty. That follows any drift, and makes the wait as long as its bursts need.
"""

import math

import numpy as np

from bedside.drivers.source import Samples

MARGIN_S = 0.1  # left in the buffer at its emptiest
_WINDOW_S = 2.0  # over which the emptiest moment is found, and so the longest burst
_BACKLOG_S = 0.4  # an excess that is skipped, since reading it off would bend the pulse rate for too long
_PROPORTIONAL, _INTEGRAL = 0.15, 0.02  # change of pace for a second of excess
_PACES = (0.8, 1.2)


class Alignment:
    """Row 0 is a waveform, and is interpolated. The others are held. `delay_s` is the first device's own."""

    def __init__(self, from_hz: float, to_hz: float, rows: int, delay_s: float = 0.0) -> None:
        self._from_hz, self._to_hz, self._margin_s = from_hz, to_hz, MARGIN_S + delay_s
        self._buffer: Samples = np.empty((rows, 0))
        self._at = 0.0  # the place in it of the next sample
        self._pace = self._drift = 1.0
        self._least_s, self._taken, self._received = math.inf, 0, 0  # in this window
        self._ran_empty = 0  # windows in a row

    def put(self, rows: Samples) -> None:
        if rows.shape[1]:
            if not self._buffer.size:
                self._buffer = np.full((len(rows), round(self._margin_s * self._from_hz)), np.nan)
            self._buffer = np.concatenate([self._buffer, rows], 1)
            self._received += rows.shape[1]

    def take(self, count: int) -> Samples:
        """The next samples at the first device's rate, with NaN where there are none."""
        step, held = self._pace * self._from_hz / self._to_hz, self._buffer
        present = min(max(math.floor((held.shape[1] - 1 - self._at) / step) + 1, 0), count)
        places = np.arange(present) * step + self._at
        rows = held.take(places.astype(np.intp), axis=1)
        if present:
            rows[0] = np.interp(places, np.arange(held.shape[1]), held[0])
        if present < count:
            rows = np.concatenate([rows, np.full((len(held), count - present), np.nan)], 1)
        self._skip(step * count if present == count else math.inf)
        left_s = self._buffer.shape[1] / self._from_hz
        if left_s > self._margin_s + _WINDOW_S:  # too old to be shown as the present
            self._cut(left_s - self._margin_s)
            left_s = self._margin_s
        self._least_s = min(self._least_s, left_s)
        self._taken += count
        if self._taken >= _WINDOW_S * self._to_hz:
            self._steer()
        return rows

    def _skip(self, samples: float) -> None:
        whole, self._at = divmod(min(self._at + samples, self._buffer.shape[1]), 1)
        self._buffer = self._buffer[:, int(whole) :]

    def _cut(self, seconds: float) -> None:
        self._skip(seconds * self._from_hz)
        self._buffer[0, :2] = np.nan  # so that no interval is measured across it

    def _steer(self) -> None:
        excess_s = self._least_s - self._margin_s
        arriving = self._received / self._from_hz / (self._taken / self._to_hz)
        self._ran_empty = 0 if self._least_s else self._ran_empty + 1
        if excess_s > _BACKLOG_S:
            self._cut(excess_s)
            excess_s = 0
        if not self._ran_empty:
            self._drift += _INTEGRAL * excess_s
        elif self._ran_empty > 1 and _PACES[0] < arriving < self._drift:  # a slow clock, and no silence
            self._drift = (self._drift + arriving) / 2
        self._drift = min(max(self._drift, _PACES[0]), _PACES[1])
        self._pace = self._drift + _PROPORTIONAL * (0 if self._ran_empty else excess_s)
        self._least_s, self._taken, self._received = math.inf, 0, 0
