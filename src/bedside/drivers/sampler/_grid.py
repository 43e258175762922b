"""From readings taken at whatever times, to samples at exact multiples of the period."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bedside.drivers.adc import Reading
from bedside.drivers.source import Block, Samples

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
            self._origin = math.ceil(recent[0].time_s * self._rate_hz)
        places = np.array([reading.time_s for reading in recent]) * self._rate_hz - self._origin
        wanted = np.arange(self._next, math.ceil(places[-2]))
        if not len(wanted):
            return []
        values = np.array([reading.values for reading in recent]).T
        before = np.searchsorted(places, wanted, "right") - 1
        samples = _interpolate(places, values, wanted.astype(np.float64), before.tolist())
        flags = np.array([reading.lead_off for reading in recent])
        flags = flags[np.maximum(before, 0)] | flags[before + 1]
        cuts = [0, *(np.flatnonzero(np.diff(flags)) + 1).tolist(), len(wanted)]
        start, self._next = self._next, self._next + len(wanted)
        return [Block(start + a, samples[:, a:b], self._channels_in(flags[a])) for a, b in pairwise(cuts)]

    def give_up(self, until_s: float) -> list[Block]:
        """NaN for the samples before a time that have still not come."""
        if self._origin is None:
            self._origin = math.ceil(until_s * self._rate_hz)
        missing = math.ceil(until_s * self._rate_hz) - self._origin - self._next
        if missing <= 0:
            return []
        self._next += missing
        return [Block(self._next - missing, np.full((self._channels, missing), np.nan))]

    def _channels_in(self, bits: int) -> frozenset[int]:
        return frozenset(channel for channel in range(self._channels) if bits >> channel & 1)


def _interpolate(places: Samples, values: Samples, wanted: Samples, before: list[int]) -> Samples:
    # Four readings around each sample; where there is no first one, a stand-in lies a gap away.
    around = np.maximum(before, 0)[:, None] + np.arange(4)
    x = np.concatenate([[places[0] - 2 * _GAP], places])[around] - wanted[:, None]
    y = np.concatenate([values[:, :1], values], axis=1)[:, around]
    others = ~np.eye(4, dtype=bool)
    spans = np.where(others, x[:, None, :] - x[:, :, None], 1.0)
    weights = np.where(others, x[:, None, :] / spans, 1.0).prod(axis=2)
    gaps = np.diff(x) > _GAP
    share = x[:, 1] / (x[:, 1] - x[:, 2])
    straight = np.stack([0 * share, 1 - share, share, 0 * share], axis=1)
    weights = np.where(gaps.any(axis=1, keepdims=True), straight, weights)
    lost = (x[:, 1] > 0) | (gaps[:, 1] & (np.minimum(-x[:, 1], x[:, 2]) > _NEAR))
    samples: Samples = np.where(lost, np.nan, (y * weights).sum(axis=2))
    return samples
