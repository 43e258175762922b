"""The display branch: filters each channel, then compresses it for the sweep and the history."""

from collections.abc import Callable

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.dsp.filters import Filter, band_sections
from bedside.appliance.dsp.turning_point import TurningPoint
from bedside.appliance.dsp.wave_display import WaveDisplay
from bedside.appliance.events import Band, Trace
from bedside.drivers.source import ChannelKind, Samples, SourceInfo

# The points a second, and the longest usual cycle in seconds.
_SLOW_WAVES: dict[ChannelKind, tuple[float, int]] = {"pleth": (62.5, 2), "resp": (25.0, 6)}


class _Compressor:
    def __init__(self, channel: int, points_per_s: float, *stages: Callable[[Samples], Samples]) -> None:
        self._channel, self._points_per_s, self._stages = channel, points_per_s, stages
        self._made = 0

    def __call__(self, samples: Samples) -> list[Trace]:
        for stage in self._stages:
            samples = stage(samples)
        start, self._made = self._made, self._made + len(samples)
        return (
            [Trace(self._channel, start, self._points_per_s, samples.astype(np.float32))]
            if len(samples)
            else []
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
        level = self._front.unfiltered.read(self._done - RATE_HZ, self._done).mean(axis=1, keepdims=True)
        self._filter = Filter(band_sections(band, RATE_HZ), self._front.leads, level)

    def advance(self, raw: Samples, lead_off: frozenset[int] = frozenset()) -> list[Trace]:
        """The new points, once the front end has been fed the leads of `raw`."""
        others = [
            trace
            for place, compress in self._others.items()
            for trace in compress(raw[place] * np.nan if place in lead_off else raw[place])
        ]
        if not self._leads:
            return others
        start, self._done = self._done, self._front.stop
        shown = self._filter(self._front.unfiltered.read(start, self._done))
        if start < self._front.whole_from:
            shown[self._front.missing.read(start, self._done) != 0] = np.nan
        traces = [trace for compress, row in zip(self._leads, shown, strict=True) for trace in compress(row)]
        return traces + others


class NoTraces:
    def set_band(self, band: Band) -> None:
        """There is nothing to filter."""

    def advance(self, raw: Samples, lead_off: frozenset[int] = frozenset()) -> list[Trace]:
        return []
