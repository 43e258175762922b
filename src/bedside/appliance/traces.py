"""The display branch: filters each channel, then compresses it for the sweep and the history."""

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.dsp.filters import Filter, band_sections
from bedside.appliance.dsp.turning_point import TurningPoint
from bedside.appliance.events import Trace
from bedside.appliance.options import Band
from bedside.drivers.source import Samples, SourceInfo


class _Compressor:
    def __init__(self, channel: int, rate_hz: float, passes: int) -> None:
        self._channel, self._points_per_s = channel, rate_hz / 2**passes
        self._passes = [TurningPoint() for _ in range(passes)]
        self._made = 0

    def __call__(self, samples: Samples) -> list[Trace]:
        for halve in self._passes:
            samples = halve(samples)
        start, self._made = self._made, self._made + len(samples)
        return (
            [Trace(self._channel, start, self._points_per_s, samples.astype(np.float32))]
            if len(samples)
            else []
        )


class Traces:
    """ECG at 2:1 from the analysis rate; heart sounds at 4:1 from the source's."""

    def __init__(self, info: SourceInfo, front: FrontEnd, band: Band) -> None:
        self._front, self._done = front, 0
        self._leads = [_Compressor(channel, RATE_HZ, 1) for channel in info.leads]
        sounds = (place for place, channel in enumerate(info.channels) if channel.kind == "pcg")
        self._sounds = {place: _Compressor(place, info.rate_hz, 2) for place in sounds}
        self.set_band(band)

    def set_band(self, band: Band) -> None:
        self._filter = Filter(band_sections(band, RATE_HZ), self._front.leads)
        # The filter starts at rest, so it must not be shown the electrodes' offset as a step.
        self._level = self._front.unfiltered.read(self._done - RATE_HZ, self._done).mean(
            axis=1, keepdims=True
        )

    def advance(self, raw: Samples) -> list[Trace]:
        """The new points, once the front end has been fed the leads of `raw`."""
        start, self._done = self._done, self._front.stop
        shown = self._filter(self._front.unfiltered.read(start, self._done) - self._level)
        shown[self._front.missing.read(start, self._done) != 0] = np.nan
        traces = [trace for compress, row in zip(self._leads, shown, strict=True) for trace in compress(row)]
        return traces + [trace for place, compress in self._sounds.items() for trace in compress(raw[place])]
