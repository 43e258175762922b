"""Live sources and the thermometer, under the real core."""

import math
import queue
import threading
from itertools import count

import numpy as np
import pytest

from bedside.appliance.events import AlarmChange, Annunciation, Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.live_intake import LiveIntake
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.pace import Live
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.supervisor.temperature import TemperatureReader
from bedside.drivers.device import DeviceError, Health
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.drivers.sources import open_source
from tests.chips.pins import VirtualClock


class Device:
    """A live source that yields what it is handed. `deliver` returns once the reader has it all."""

    def __init__(self, info=None):
        self.info = info or SourceInfo(250, (Channel("II"),))
        self.health, self.pins, self._items = Health(), {}, queue.Queue()

    def deliver(self, *items):
        for item in items:
            self._items.put(item)
        self._items.join()

    def blocks(self, size):
        while True:
            try:
                if isinstance(item := self._items.get(), Exception):
                    raise item
                yield item
            finally:
                self._items.task_done()

    def check(self):
        return []

    def close(self):
        pass


def ones(start, **more):
    return Block(start, np.ones((1, 10)), **more)


def spans(blocks):
    return [(block.start, block.stop, bool(np.isnan(block.samples).all())) for block in blocks]


def test_a_backlog_is_handed_over_at_once_with_its_gaps_and_flags():
    intake = LiveIntake(device := Device(), 10, 0)
    device.deliver(ones(0, temp_c=37), ones(10), ones(30), ones(40, lead_off=frozenset({0})))
    blocks = intake.take(0.2)
    assert spans(blocks) == [(0, 20, False), (30, 40, False), (40, 50, False)]
    assert [(b.temp_c, set(b.lead_off)) for b in blocks] == [(37, set()), (None, set()), (None, {0})]
    assert intake.take(0.3) == []


def test_a_backlog_is_bounded_and_its_loss_is_reported():
    intake = LiveIntake(device := Device(), 10, 0)
    device.deliver(*(ones(10 * i) for i in range(300)))
    assert spans(intake.take(12)) == [(500, 3000, False)]
    assert (intake.health(12).strain, intake.health(30).strain) == ("the analysis cannot keep up", None)


def test_a_stuck_driver_is_a_fault_and_time_goes_on():
    intake = LiveIntake(device := Device(), 10, 0)
    assert (intake.take(1), intake.health(1).fault) == ([], None)
    assert spans(intake.take(2) + intake.take(2.2)) == [(0, 500, True), (500, 550, True)]
    assert "stopped answering" in intake.health(2.2).fault
    device.deliver(ones(0))
    assert (spans(intake.take(2.3)), intake.health(2.3).fault) == ([(550, 560, False)], None)


def test_a_driver_that_raises_is_started_again(monkeypatch):
    monkeypatch.setattr("bedside.appliance.supervisor.live_intake._RESTART_AFTER_S", 0)
    intake = LiveIntake(device := Device(), 10, 0)
    device.deliver(ones(0), ValueError("bug"), ones(0))
    assert spans(intake.take(0)) == [(0, 20, False)]


def test_the_source_sets_the_pace_and_its_health_becomes_alarms():
    simulator = open_source("sim?hr=72")
    device, blocks, events, seconds = Device(simulator.info), simulator.blocks(250), [], count()
    rate_hz = simulator.info.rate_hz

    class NoSleep:
        def monotonic(self):
            return 0.0

    def step(new):
        events.extend(new)
        block = next(blocks)
        t = block.start / rate_hz
        fault = "no chip" if 10 <= t < 13 else "no bus" if 13 <= t < 16 else None
        device.health = Health(fault, "3 % lost" if 20 <= t < 22 else None, f"note {next(seconds)}")
        device._items.put(Block(block.start, block.samples * (math.nan if fault else 1)))

    step([])
    supervisor = Supervisor(device, Monitor(device.info), Sounder(None, 7, False), None, [step], NoSleep())
    supervisor.run(duration_s=30)
    changes = {(e.name, e.state): e.t for e in events if isinstance(e, AlarmChange)}
    for key, t in {
        ("sensor_fault", "raised"): 10,
        ("sensor_fault", "cleared"): 16,
        ("sampling_fault", "raised"): 20,
        ("sampling_fault", "cleared"): 22,
    }.items():
        assert t <= changes[key] <= t + 1.5
    shown = [a for e in events if isinstance(e, Annunciation) for a in e.alarms if a.name == "sensor_fault"]
    assert list(dict.fromkeys(alarm.detail for alarm in shown)) == ["no chip", "no bus"]
    last = [event for event in events if isinstance(event, Vitals)][-1]
    assert (last.t, last.hr) == (30, pytest.approx(72, abs=3))
    assert supervisor.health.note.startswith("note")


class Probe:
    """`answer` returns once the reader has asked for the next reading."""

    def __init__(self):
        self._answers, self._asked = queue.Queue(), threading.Semaphore(0)

    def read(self):
        self._asked.release()
        if isinstance(answer := self._answers.get(), Exception):
            raise answer
        return answer

    def answer(self, value):
        self._asked.acquire()
        self._answers.put(value)
        self._asked.acquire()
        self._asked.release()


def test_one_bad_reading_is_forgiven_and_a_lasting_one_says_what_to_check():
    reader = TemperatureReader(probe := Probe(), 0, rest_s=0)
    probe.answer(36.9)
    assert (reader.take(1), reader.take(1.1)) == (36.9, None)
    probe.answer(DeviceError("check the pull-up"))
    assert (reader.take(2), reader.fault) == (None, None)
    assert (math.isnan(reader.take(3.6)), reader.fault) == (True, "check the pull-up")
    probe.answer(37.1)
    assert (reader.take(4), reader.fault) == (37.1, None)
    assert math.isnan(reader.take(7))
    assert "does not answer" in reader.fault


def test_a_loop_that_was_held_up_lets_the_reader_catch_up_before_it_blames_the_sensor(monkeypatch):
    clock, waits = VirtualClock(), count()
    live = Live(device := Device(), clock)
    device.deliver(ones(0))
    live.next_blocks()
    clock.sleep(3)
    monkeypatch.setattr(LiveIntake, "wait", lambda *_: next(waits) and device.deliver(ones(10)))
    assert spans(live.next_blocks()) == [(10, 20, False)] and live.health.fault is None
