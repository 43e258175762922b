"""From readings taken at whatever times, to samples at exact multiples of the period."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from bedside.drivers.adc import Reading
from bedside.drivers.sampler._reports import frame_end_s
from bedside.drivers.source import Block

_GAP = 1.5  # periods between two readings, beyond which one is missing
_NEAR = 0.5  # periods; in a gap, a sample farther than this from any reading is lost


class Grid:
    """Interpolates by cubics, which keep a QRS's height where straight lines would shave it."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._rate_hz, self._channels = rate_hz, channels
        self._origin: int | None = None  # in periods of the monotonic clock, as the host's deadlines are
        self._next = 0
        self._recent: list[Reading] = []

    def take(self, readings: Sequence[Reading]) -> list[Block]:
        """The samples that these readings complete. The last two readings wait for their neighbours."""
        for reading in readings:
            # A restarted chip clock may begin a little in the past.
            if not self._recent or reading.time_s > self._recent[-1].time_s:
                self._recent.append(reading)
        recent = self._recent
        if len(recent) < 3:
            return []
        self._recent = recent[-3:]
        if self._origin is None:
            self._origin = round(frame_end_s(recent[0].time_s) * self._rate_hz)
        places = [reading.time_s * self._rate_hz - self._origin for reading in recent]
        # Where a sample has no second reading before it, a stand-in lies a gap away.
        places, recent = [places[0] - 2 * _GAP, *places], [recent[0], *recent]
        values: list[float] = []
        flags, i = [], 1
        for place in range(self._next, math.ceil(places[-2])):
            while places[i + 1] <= place:
                i += 1
            w0, w1, w2, w3 = _weights(place, *places[i - 1 : i + 3])
            a, b, c, d = recent[i - 1 : i + 3]
            for y0, y1, y2, y3 in zip(a.values, b.values, c.values, d.values, strict=True):
                values.append(w0 * y0 + w1 * y1 + w2 * y2 + w3 * y3)
            flags.append(b.lead_off | c.lead_off if place >= places[i] else b.lead_off)
        samples, first, blocks = np.array(values).reshape(-1, self._channels).T, self._next, []
        for bits, run in groupby(flags):
            start, self._next = self._next, self._next + len(list(run))
            blocks.append(
                Block(start, samples[:, start - first : self._next - first], self._channels_in(bits))
            )
        return blocks

    def give_up(self, until_s: float) -> list[Block]:
        """NaN for the samples before a time that have still not come."""
        if self._origin is None:
            self._origin = round(frame_end_s(until_s) * self._rate_hz)
        missing = math.ceil(until_s * self._rate_hz) - self._origin - self._next
        if missing <= 0:
            return []
        self._next += missing
        return [Block(self._next - missing, np.full((self._channels, missing), np.nan))]

    def _channels_in(self, bits: int) -> frozenset[int]:
        return frozenset(channel for channel in range(self._channels) if bits >> channel & 1)


def _weights(place: int, x0: float, x1: float, x2: float, x3: float) -> tuple[float, float, float, float]:
    """Of the four readings around a sample. For one frame, plain Python is quicker than numpy."""
    d0, d1, d2, d3 = x0 - place, x1 - place, x2 - place, x3 - place
    left, middle, right = x1 - x0, x2 - x1, x3 - x2
    if d1 > 0 or (middle > _GAP and min(-d1, d2) > _NEAR):
        return math.nan, math.nan, math.nan, math.nan
    if left > _GAP or middle > _GAP or right > _GAP:
        return 0.0, d2 / middle, -d1 / middle, 0.0
    return (
        d1 * d2 * d3 / (left * (x2 - x0) * (x3 - x0)),
        -d0 * d2 * d3 / (left * middle * (x3 - x1)),
        d0 * d1 * d3 / ((x2 - x0) * middle * right),
        -d0 * d1 * d2 / ((x3 - x0) * (x3 - x1) * right),
    )
