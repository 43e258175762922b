"""From a source's raw leads to the bands that the analysis reads, all at one rate."""

import math

import numpy as np

from bedside.appliance.dsp.filters import Filter, band_sections, detection_sections
from bedside.appliance.dsp.mains import MainsFilter
from bedside.appliance.dsp.repair import GapBridge, PacerBlanker
from bedside.appliance.dsp.resample import Resampler
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.appliance.options import Mains
from bedside.drivers.source import LARGEST_MV, Samples

RATE_HZ = 250  # of every analysis, so that one set of parameters serves every source
GAP, LEAD_OFF = 1, 2  # in the `missing` buffer; 0 is a valid sample
_KEEP_S = 20  # the QT average looks furthest back


class FrontEnd:
    """Bridges gaps, cuts pacing pulses, removes hum and resamples. Index i of a buffer is at i / RATE_HZ."""

    def __init__(self, rate_hz: float, leads: int, mains: Mains = "auto") -> None:
        self._rate_hz = rate_hz
        self.leads = leads
        self._bridge = GapBridge(rate_hz, leads)
        self._pacer = PacerBlanker(rate_hz, leads)
        self._mains = MainsFilter(mains, rate_hz, leads)
        self._resampler = Resampler(rate_hz, RATE_HZ, leads)
        self._detection = SampleBuffer(leads, _KEEP_S * RATE_HZ), Filter(detection_sections(RATE_HZ), leads)
        self._diagnostic = (
            SampleBuffer(leads, _KEEP_S * RATE_HZ),
            Filter(band_sections("diagnostic", RATE_HZ), leads),
        )
        self._missing_at_source = SampleBuffer(leads, round(rate_hz), np.uint8)
        self.unfiltered = SampleBuffer(leads, _KEEP_S * RATE_HZ)
        self.missing = SampleBuffer(leads, _KEEP_S * RATE_HZ, np.uint8)
        self.stop = 0  # of the buffers
        # No sample from this one on is missing: in the buffers, and at the source's rate.
        self.whole_from, self._source_whole_from = -math.inf, 0

    @property
    def detection(self) -> SampleBuffer:
        return self._filtered(*self._detection)

    @property
    def diagnostic(self) -> SampleBuffer:
        return self._filtered(*self._diagnostic)

    def mains_at(self, t: float) -> int | None:
        """The mains frequency that was being removed when the source had reached `t`."""
        return self._mains.mains_at(round(t * self._rate_hz) - self._pacer.delay)

    def take_blanked(self, stop: int) -> list[int]:
        """Where pacing pulses were cut out before sample `stop` of the buffers, each told once."""
        blanked, step = self._pacer.blanked, self._rate_hz / RATE_HZ
        places = []
        while blanked and round(blanked[0] / step) < stop:
            places.append(round(blanked.popleft() / step))
        return places

    def needs(self, stop: int) -> int:
        """How many source samples it takes for the buffers to reach `stop`."""
        return self._resampler.needs(stop) + self._pacer.delay

    def feed(self, samples_mv: Samples, lead_off: list[int]) -> None:
        invalid, count = None, samples_mv.shape[1]
        # The sum of squares is the quickest test that most blocks pass.
        if lead_off or not (
            np.vdot(samples_mv, samples_mv) < LARGEST_MV**2 or np.abs(samples_mv).max() < LARGEST_MV
        ):
            missing = np.zeros(samples_mv.shape, np.uint8)
            missing[~(np.abs(samples_mv) < LARGEST_MV)] = GAP
            missing[lead_off] = LEAD_OFF
            invalid, self._source_whole_from = missing != 0, self._missing_at_source.stop + count
            self._missing_at_source.write(missing)
        else:
            self._missing_at_source.write_zeros(count)
        clean = self._resampler(self._mains(self._pacer(self._bridge(samples_mv, invalid))))
        start, step = self.stop, self._rate_hz / RATE_HZ
        if start * step >= self._source_whole_from:
            self.missing.write_zeros(clean.shape[1])
        elif clean.shape[1]:
            nearest = np.arange(start, start + clean.shape[1]) * step + 0.5
            self.missing.write(self._missing_at_source.windows(nearest.astype(np.int64), 1)[..., 0])
            self.whole_from = self.missing.stop
        self.unfiltered.write(clean)
        self.stop = self.unfiltered.stop
        for buffer, band in (self._detection, self._diagnostic):
            if self.stop - buffer.stop > RATE_HZ:  # before its samples leave the unfiltered buffer
                self._filtered(buffer, band)

    def _filtered(self, buffer: SampleBuffer, band: Filter) -> SampleBuffer:
        """A band is brought up to date only when it is read, which is less often than blocks come."""
        if buffer.stop < self.stop:
            buffer.write(band(self.unfiltered.read(buffer.stop, self.stop)))
        return buffer
