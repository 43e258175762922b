"""The real core with a recorder, and no clock."""

import numpy as np

from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.recording import Recorder, RecorderSetup
from bedside.drivers.sources import open_source


class Bed:
    def __init__(self, folder, source="sim", clock=1.8e9, **setup):
        source = open_source(source)
        setup = RecorderSetup(folder, source.info, **setup)
        self.clock = clock  # the wall clock less the monotonic one
        self.recorder = Recorder(setup, lambda: self.clock)
        self.core, self.memory = Monitor(source.info, setup.options), Memory()
        self._blocks, self._fed = source.blocks(round(source.info.rate_hz)), []
        self.events = []
        if self.recorder.restore:
            self.apply(self.recorder.restore)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.recorder.close()

    @property
    def samples(self):
        return np.hstack(self._fed)

    def run(self, seconds):
        for _ in range(seconds):
            block = next(self._blocks)
            self._fed.append(block.samples)
            self.recorder.fed(block, self._kept(self.core.feed(block)))
        return self

    def apply(self, command):
        self.recorder.applied(command, self._kept(self.core.apply(command)))
        return self

    def _kept(self, events):
        self.events += events
        self.memory.take(events)
        return events
