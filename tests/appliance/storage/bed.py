"""The real core with a recorder, and no clock."""

from dataclasses import replace

import numpy as np

from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.recording import Recorder, RecorderSetup
from bedside.appliance.storage.stay import StayKeeper, StaySetup
from bedside.drivers.sources import open_source


class Bed:
    def __init__(
        self, folder, source="sim", clock=1.8e9, *, demo=True, can_ask=True, highpass_hz=None, **setup
    ):
        source = open_source(source)
        setup = RecorderSetup(folder, replace(source.info, demo=demo, highpass_hz=highpass_hz), **setup)
        self.stays = StayKeeper(
            StaySetup(folder, setup.options, setup.bed, setup.ward, demo, can_ask=can_ask)
        )
        self.clock = clock  # the wall clock less the monotonic one
        self.recorder = Recorder(replace(setup, numbered=self.stays.numbered), lambda: self.clock)
        self.core, self.memory = Monitor(source.info, setup.options, stays=self.stays.issue), Memory()
        self._blocks, self._fed = source.blocks(round(source.info.rate_hz)), []
        self.events = []
        if self.stays.restore:
            self.apply(self.stays.restore)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.recorder.close()
        self.stays.close()

    @property
    def samples(self):
        return np.hstack(self._fed)

    def run(self, seconds):
        for _ in range(seconds):
            block = next(self._blocks)
            self._fed.append(block.samples)
            self.stays.take(events := self._kept(self.core.feed(block)))
            self.recorder.fed(block, events)
        return self

    def apply(self, command):
        self.stays.applied(command, events := self._kept(self.core.apply(command)))
        self.recorder.applied(command, events)
        return self

    def _kept(self, events):
        self.events += events
        self.memory.take(events)
        return events
