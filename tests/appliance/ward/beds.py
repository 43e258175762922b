"""A publisher in the place that the supervisor gives it, with the time in the test's hands."""

import itertools

import numpy as np

from bedside.appliance.events import AlarmChange, Annunciation, Status, Trace, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed import Publisher, WardSetup
from bedside.appliance.ward.messages import encode
from bedside.appliance.ward.topics import BedName
from bedside.drivers.source import Channel, SourceInfo
from bedside.drivers.sources import open_source
from tests.brokers import wait_until

NAME = BedName("North", "4")
_ids = itertools.count()


def alarm(t, state="raised"):
    return AlarmChange(t, "hr_high", state, "medium", "physiological", "HR high", "134 > 120")


def status(admission=0, stay=""):
    return Status(0, "adult", Limits(), "monitor", "fridericia", admission=admission, stay=stay)


def second(t):
    return [Trace(0, (t - 1) * 125, 125, np.full(125, 0.5, np.float32)), Vitals(t, hr=72)]


class Bed:
    """With a `source` it has the real core. Without, the test hands it events."""

    def __init__(self, url, source=None, name=NAME, *, unit=None, **setup):
        self.name, self.now, self.memory = name, 0.0, Memory()
        info = SourceInfo(250, (Channel("II"),))
        if source:
            source = open_source(source, leads=["II"])
            info, self.core, self.blocks = source.info, Monitor(source.info), source.blocks(10)
        self.publisher = Publisher(WardSetup(url, name, **setup), info, unit=unit)
        if not source:
            self.take(status(), Annunciation(0))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.publisher.close()

    def take(self, *events):
        self.memory.take(events)
        self.publisher.take(events, self.now)

    def play(self, seconds):
        for block in itertools.islice(self.blocks, round(25 * seconds)):
            self.now += 0.04
            self.take(*self.core.feed(block))

    def linked(self):
        wait_until(lambda: self.publisher.problem is None)
        return self

    def command(self, kind, **fields):
        return kind(**{"id": f"c{next(_ids)}", "run": self.publisher.run, **fields})

    def ask(self, station, command):
        """Send a command, and serve it until the reply comes."""
        station.publish(self.name.topic("command"), encode(command))

        def replied():
            if request := self.publisher.request(self.memory, self.now):
                self.take(*self.core.apply(request))
            return next((reply for reply in station.all("reply") if reply.id == command.id), None)

        return wait_until(replied)
