"""Samples travel in frames, and no alarm waits for one."""

import sys

import numpy as np
import pytest

from bedside.appliance.events import Annunciation, Trace
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Update
from bedside.appliance.supervisor.screen_link import ScreenLink
from tests.appliance.supervisor.test_loop import Bench as LoopBench
from tests.chips.bench import Bench
from tests.ui.screen.rig import Rig


def test_new_points_wait_for_the_next_frame_and_an_alarm_does_not(monkeypatch):
    link, sent = ScreenLink((sys.executable, "-c", ""), Rig().setup, 0), []
    try:
        link.show(Update([], True), Memory(), 0)
        link._in_step = True  # whether or not the program has ended by now
        monkeypatch.setattr(link._wire, "send", lambda update: sent.append(update.events) or True)
        points = [Trace(0, start, 125.0, np.zeros(1, np.float32)) for start in range(4)]
        alarm = Annunciation(1.0, sound="high")
        for now, event in zip((1.0, 1.02, 1.04, 1.05, 1.06), (*points, alarm), strict=True):
            link.show(Update([event], True), Memory(), now)
    finally:
        link.close()
    assert sent == [points[:1], points[1:3], [points[3], alarm]]


@pytest.mark.parametrize("spec", ["mcp3208?rate=250", "mcp3208?rate=360", "ads1292r?rate=500"])
def test_a_converter_reports_twenty_times_a_second_and_promptly_at_each_tick(spec, monkeypatch, tmp_path):
    bench = Bench(monkeypatch, tmp_path)
    source = bench.open(spec)
    rate_hz, blocks = source.info.rate_hz, source.blocks(1000)
    stops = [block.stop for block, _ in zip(blocks, range(140), strict=False)][40:]
    assert stops[-1] - stops[0] == pytest.approx(99 * rate_hz / 20, abs=2)
    for tick in range(int(4 * stops[0] / rate_hz) + 1, int(4 * stops[-1] / rate_hz)):
        end = tick * rate_hz / 4
        assert min(stop for stop in stops if stop >= end) - end <= 3


def test_the_ward_hears_four_times_a_second_and_misses_nothing():
    class Ward:
        storage_fault = None

        def take(self, events, _now):
            heard.append(list(events))

        def request(self, *_):
            return None

        fault = request

    heard, bench = [], LoopBench("sim:asystole?onset_s=5")
    bench.supervisor._ward = Ward()
    bench.supervisor.run(duration_s=12.1)
    assert ("asystole", "raised") in bench.changes()
    assert [id(event) for events in heard for event in events] == [*map(id, bench.events)]
    assert len(heard) == pytest.approx(4 * 12, abs=3)
    assert bench.supervisor.memory.history.end_s == pytest.approx(12.1, abs=0.04)
