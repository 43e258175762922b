"""The display branch: filters each channel, then compresses it for the sweep and the history.

It runs at every frame, on a few samples. Plain lists are then quicker than numpy.
"""

import math
from collections.abc import Callable

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.dsp.filters import ListFilter, band_sections
from bedside.appliance.dsp.turning_point import TurningPoint
from bedside.appliance.dsp.wave_display import WaveDisplay
from bedside.appliance.events import Band, Trace
from bedside.drivers.source import ChannelKind, Samples, SourceInfo

# The points a second, and the longest usual cycle in seconds.
_SLOW_WAVES: dict[ChannelKind, tuple[float, int]] = {"pleth": (62.5, 2), "resp": (25.0, 6)}


class _Compressor:
    def __init__(
        self, channel: int, points_per_s: float, *stages: Callable[[list[float]], list[float]]
    ) -> None:
        self._channel, self._points_per_s, self._stages = channel, points_per_s, stages
        self._made = 0

    def __call__(self, values: list[float]) -> list[Trace]:
        for stage in self._stages:
            values = stage(values)
        start, self._made = self._made, self._made + len(values)
        return (
            [Trace(self._channel, start, self._points_per_s, np.array(values, np.float32))] if values else []
        )


class Traces:
    """ECG at 2:1 from the analysis rate; heart sounds at 4:1 from the source's; the slow waves scaled."""

    def __init__(self, info: SourceInfo, front: FrontEnd, band: Band) -> None:
        self._front, self._done = front, 0
        self._leads = [_Compressor(channel, RATE_HZ / 2, TurningPoint()) for channel in info.leads]
        self._others: dict[int, _Compressor] = {}
        for place, channel in enumerate(info.channels):
            if channel.kind == "pcg":
                self._others[place] = _Compressor(place, info.rate_hz / 4, TurningPoint(), TurningPoint())
            elif channel.kind in _SLOW_WAVES:
                display = WaveDisplay(info.rate_hz, *_SLOW_WAVES[channel.kind])
                self._others[place] = _Compressor(place, display.points_per_s, display)
        self.set_band(band)

    def set_band(self, band: Band) -> None:
        # The filter must not be shown the electrodes' offset as a step.
        levels = self._front.unfiltered.read(self._done - RATE_HZ, self._done).mean(axis=1).tolist()
        self._filters = [ListFilter(band_sections(band, RATE_HZ), level) for level in levels]

    def advance(self, raw: Samples, lead_off: frozenset[int] = frozenset()) -> list[Trace]:
        """The new points, once the front end has been fed the leads of `raw`."""
        front, traces = self._front, []
        start, self._done = self._done, front.stop
        for lead, mv in enumerate(front.unfiltered.read(start, front.stop).tolist()):
            shown = self._filters[lead](mv)
            if start < front.whole_from:
                shown = np.where(front.missing.read(start, front.stop)[lead], np.nan, shown).tolist()
            traces += self._leads[lead](shown)
        for place, compress in self._others.items():
            traces += compress([math.nan] * raw.shape[1] if place in lead_off else raw[place].tolist())
        return traces


class NoTraces:
    def set_band(self, band: Band) -> None:
        """There is nothing to filter."""

    def advance(self, raw: Samples, lead_off: frozenset[int] = frozenset()) -> list[Trace]:
        return []
