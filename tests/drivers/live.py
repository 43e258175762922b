"""Listens to a live source on a virtual clock, and holds what comes against the modelled patient."""

import numpy as np

from bedside.appliance.events import Vitals
from bedside.appliance.monitor import Monitor


class Listener:
    def __init__(self, source, clock, patient):
        self.source, self.clock, self.patient = source, clock, patient
        self._blocks, self.blocks, self.times_s = source.blocks(20), [], []

    def run(self, seconds, until=lambda: False):
        """The first channel in the next seconds."""
        end_s, first = self.clock.now_s + seconds, len(self.blocks)
        while self.clock.now_s < end_s and not (self.blocks[first:] and until()):
            block = next(self._blocks)
            assert block.start == (self.blocks[-1].stop if self.blocks else 0)
            self.blocks.append(block)
            self.times_s.append(self.clock.now_s)
        return np.concatenate([block.samples[0] for block in self.blocks[first:]])

    def error_mv(self, samples, seconds=3):
        """The largest difference from the patient's ECG at the end, at the best delay."""
        rate_hz = self.source.info.rate_hz
        samples = samples[-round(seconds * rate_hz) :]
        times_s = self.clock.now_s - np.arange(len(samples))[::-1] / rate_hz

        def error(delay_s):
            return np.nanmax(np.abs(samples - self.patient.trace(0, times_s - delay_s)))

        return min(map(error, np.arange(0, 1.2, 5e-4)))

    def vitals(self):
        monitor = Monitor(self.source.info)
        return [event for block in self.blocks for event in monitor.feed(block) if isinstance(event, Vitals)][
            -1
        ]
