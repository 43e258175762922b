import numpy as np

from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.live_intake import LiveIntake
from bedside.appliance.supervisor.oximeter import OximeterReader
from bedside.drivers.oximeter import with_oximeter
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block, Channel, SourceInfo
from tests.appliance.supervisor.test_live import Device
from tests.signals import Seen


class Module:
    """An oximeter that gives four samples at each poll."""

    rate_hz, fault, spo2, off = 100, None, 97, 0

    def poll(self, now_s):
        if self.spo2 is None:
            raise ValueError("a bug")
        return np.array(
            [50 + 30 * np.sin(7.5 * (now_s + np.arange(4) / 100)), *np.full((4, 3), self.numbers).T]
        )

    @property
    def numbers(self):
        return self.spo2, 72, self.off


def run(seconds, script):
    source = Simulator(duration_s=seconds)
    module, device = Module(), Device(source.info)
    reader, intake = OximeterReader(module, source.info), LiveIntake(device, 10, 0)
    monitor, events = Monitor(with_oximeter(source.info)), []
    for block in source.blocks(10):
        now_s = block.stop / 250
        if script(now_s, module):
            device.deliver(block)
        reader.poll(now_s)
        events += [event for each in reader.join(intake.take(now_s)) for event in monitor.feed(each)]
    return Seen(events), reader


def test_a_stalled_ecg_source_does_not_freeze_the_saturation():
    def script(now_s, module):
        module.spo2 = 97 if now_s < 12 else 70
        return now_s < 8

    seen, _ = run(26, script)
    assert [seen.vitals(t).spo2 for t in range(2, 13)] == [97] * 11
    assert (seen.vitals(15).hr, seen.vitals(15).spo2) == (None, 70)
    assert {"no_signal", "desat"} <= seen.raised.keys()


def test_a_failed_oximeter_does_not_touch_the_ecg():
    def script(now_s, module):
        module.spo2 = 97 if now_s < 8 else None
        return True

    seen, reader = run(14, script)
    assert (seen.vitals(7).spo2, seen.vitals(11).spo2) == (97, None)
    assert all(68 < hr < 76 for hr in seen.rates(7))
    assert "a bug" in reader.fault


def test_it_replaces_the_sources_own_and_keeps_flags_readings_and_gaps():
    info = SourceInfo(100, (Channel("II"), Channel("P", "pleth"), Channel("R", "resp")))
    assert [channel.name for channel in with_oximeter(info).channels] == ["II", "R", "Pleth", "SpO2", "Pulse"]
    reader = OximeterReader(module := Module(), info)
    for n in range(20):
        module.off = n >= 10
        reader.poll(n / 25)
    blocks = reader.join([Block(20, np.tile([[1.0], [2.0], [3.0]], 50), frozenset({1, 2}), 36.8)])
    assert [(b.start, b.stop, set(b.lead_off), b.temp_c) for b in blocks] == [
        (0, 20, set(), None),
        (20, 50, {1}, 36.8),
        (50, 70, {1, 2, 3, 4}, None),
    ]
    assert blocks[1].samples[[0, 1, 3, 4], 0].tolist() == [1, 3, 97, 72]
