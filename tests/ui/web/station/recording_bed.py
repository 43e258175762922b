"""A bed with its stores and its publisher, which a test can hurry along."""

import itertools
import threading
import time

import numpy as np

from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.recording import Recorder, RecorderSetup, read_recordings
from bedside.appliance.storage.stay import StayKeeper, StaySetup
from bedside.appliance.ward.bed import Publisher, WardSetup
from bedside.appliance.ward.topics import BedName
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.drivers.sources import open_source
from tests.ui.web.station.rig import _BLOCK_S, _Ticking

BED = {"ward": "North", "bed": "4"}


class Spikes:
    """A triangle that peaks 0.52 s into each second, on an electrode's offset."""

    def __init__(self, rate_hz=250, mv=1.0, name="II", off_s=(0, 0)):
        self.info, self._mv = SourceInfo(rate_hz, (Channel(name),), demo=True), mv
        self._off_s = off_s

    def blocks(self, size):
        for start in itertools.count(0, size):
            t = np.arange(start, start + size) / self.info.rate_hz
            off = frozenset([0] * (self._off_s[0] <= float(t[0]) < self._off_s[1]))
            yield Block(start, 30 + self._mv * np.maximum(1 - np.abs(t % 1 - 0.52) / 0.04, 0)[None], off)


class RecordingBed(_Ticking):
    """It stands still until the test first skips, and then also runs in real time."""

    def __init__(self, url, folder, source, ago_s=0, bed="4", **setup):
        source = open_source(source) if isinstance(source, str) else source
        info, self._folder = source.info, folder
        place = RecorderSetup(folder, info, bed=bed, ward="North")
        self._stays = StayKeeper(StaySetup(folder, place.options, bed, "North", info.demo, can_ask=False))
        self._recorder = Recorder(place, lambda: time.time() - time.monotonic() - ago_s)
        self._core, self._memory = Monitor(info, stays=self._stays.issue), Memory()
        ward = WardSetup(url, BedName("North", bed), data_dir=folder, **setup)
        self._publisher = Publisher(ward, info, unit=self._stays.unit, recording=self._recorder.browser())
        self.run, self.held = self._publisher.run, threading.RLock()
        self._blocks = source.blocks(round(_BLOCK_S * info.rate_hz))
        self._ticks = False
        if self._stays.restore:
            self.apply(self._stays.restore, then_s=0)

    def skip(self, seconds):
        with self.held:
            for block in itertools.islice(self._blocks, round(seconds / _BLOCK_S)):
                self._stays.take(events := self._core.feed(block))
                self._recorder.fed(block, events)
                self._tell(events)
            self._ticks = self._ticks or seconds > 0

    def apply(self, command, then_s=1):
        with self.held:
            self._stays.applied(command, events := self._core.apply(command))
            self._recorder.applied(command, events)
            self._tell(events)
            self.skip(then_s)

    def recorded_zero(self):
        """The date of this run's first sample, once all is on the disk."""
        with self.held:
            assert self._recorder.flush(30)
        return read_recordings(self._folder)[-1].spans()[-1].zero

    def _tell(self, events):
        self._memory.take(events)
        self._publisher.take(events, time.monotonic())

    def _tick(self):
        with self.held:
            self._publisher.fault(time.monotonic())
            self.skip(_BLOCK_S * self._ticks)

    def _answer(self):
        with self.held:
            if command := self._publisher.request(self._memory, time.monotonic()):
                self.apply(command, then_s=0)

    def _close(self):
        self._publisher.close()
        self._recorder.close()
        self._stays.close()
