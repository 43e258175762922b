"""The live loop on a clock that only pretends to sleep, with the real core and the real screen process."""

import os
import signal
import sys
from types import SimpleNamespace

import pygame
import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.appliance.events import AlarmChange, Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.messages import Setup
from bedside.appliance.supervisor.pace import Replay
from bedside.appliance.supervisor.screen_link import ScreenLink
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.sources import open_source
from bedside.ui.screen import PROGRAM


class Bench:
    """The clock, the speaker and a listener."""

    def __init__(self, spec, program=None):
        self.now, self.wakes, self.events, self.played = 0.0, [], [], []
        self.on_tick = lambda: None
        source = open_source(spec)
        self.screen = program and ScreenLink(program, Setup.of(Settings(), source.info), self.now)
        sounder = Sounder(lambda: self, 7, False)
        self.supervisor = Supervisor(
            source, Monitor(source.info), sounder, self.screen, [self.events.extend], self
        )

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.wakes.append(self.now + seconds)
        self.now += seconds + 0.003  # every sleep is late
        self.on_tick()

    def play(self, samples, gain):
        self.played.append(samples)

    def stop(self):
        pass

    verify = close = stop

    def changes(self):
        return [(event.name, event.state) for event in self.events if isinstance(event, AlarmChange)]

    def heard(self, burst):
        return any(samples is tones.sound(burst) for samples in self.played)


@pytest.mark.parametrize("speed", [1, 5])
def test_blocks_come_every_50_ms_without_drift(speed):
    bench = Bench("sim?hr=72&rate=500")
    bench.supervisor.run(speed, duration_s=12)
    assert bench.wakes == pytest.approx([0.05 * (i + 1) for i in range(240 // speed)])
    vitals = [event for event in bench.events if isinstance(event, Vitals)]
    assert [v.t for v in vitals] == list(range(1, 13))
    assert vitals[-1].hr == pytest.approx(72, abs=3)
    assert len(bench.played) == 1
    assert bench.heard(tones.SELF_TEST)


def test_with_no_screen_it_ends_with_its_source():
    bench = Bench("sim?duration_s=6")
    bench.supervisor.run(10)
    assert (bench.supervisor.memory.vitals.t, bench.changes()) == (6, [])


def test_a_screen_that_never_reads_delays_nothing_and_is_killed():
    bench = Bench("sim:asystole?onset_s=10", [sys.executable, "-c", "import signal; signal.pause()"])
    first = bench.screen.pid
    try:
        bench.supervisor.run(1, duration_s=21)
    finally:
        bench.screen.close()
    assert {("asystole", "raised"), ("screen_fault", "raised")} <= set(bench.changes())
    assert bench.heard(tones.ALARMS["high"])
    assert bench.now == pytest.approx(21, abs=0.01)
    with pytest.raises(ProcessLookupError):
        os.kill(first, 0)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_hung_screen_comes_back_with_its_history(xvfb, monkeypatch, tmp_path, blow):
    monkeypatch.setenv("DISPLAY", xvfb)
    bench = Bench("sim", PROGRAM)
    screen, first = bench.screen, bench.screen.pid

    def on_tick():
        if len(bench.wakes) == 25:  # after 10 s of signal
            os.kill(first, blow)
        elif screen.pid != first:
            screen.wait(60, bench.now)
            if ("screen_fault", "cleared") in bench.changes():
                bench.supervisor.stop()
        elif screen.failed and os.path.exists(f"/proc/{first}"):  # noqa: PTH110
            os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)

    bench.on_tick = on_tick
    try:
        screen.wait(60, bench.now)
        bench.supervisor.run(10, duration_s=120)
    finally:
        saved = screen.close(str(tmp_path / "last.png"))
    assert bench.changes() == [("screen_fault", "raised"), ("screen_fault", "cleared")]
    assert saved
    lane = pygame.surfarray.array3d(pygame.image.load(tmp_path / "last.png"))[45:570, 100:240]
    assert (lane[:, :, 1] > 128).any(axis=1).mean() > 0.9  # it started 0.8 s ago, and shows 5 s


def test_the_screen_gets_the_samples_for_its_spectrum(xvfb, monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", xvfb)
    bench = Bench("sim", PROGRAM)
    screen = bench.screen

    def on_tick():
        screen.showing = False
        screen.wait(60, bench.now)  # for its next sign of life, so that it keeps up with our clock
        if len(bench.wakes) == 3:
            screen.press("s")

    bench.on_tick = on_tick
    try:
        screen.wait(60, bench.now)
        bench.supervisor.run(20, duration_s=12)
    finally:
        assert screen.close(str(tmp_path / "last.png"))
    picture = pygame.surfarray.array3d(pygame.image.load(tmp_path / "last.png"))[50:570, 330:350].astype(int)
    assert (picture[..., 2] > picture[..., 1] + 40).any(axis=1).mean() > 0.5  # the colour scale's purples


def test_the_end_of_a_source_is_an_alarm_while_the_screen_stays():
    bench = Bench("sim?duration_s=10", [sys.executable, "-c", "import signal; signal.pause()"])
    try:
        bench.supervisor.run(10, duration_s=16)
    finally:
        bench.screen.close()
    assert bench.changes() == [("no_signal", "raised")]
    assert bench.supervisor.memory.vitals.hr is None


def test_a_loop_that_gets_no_blocks_does_not_feed_the_watchdog(monkeypatch):
    source, fed = open_source("sim"), []
    supervisor = Supervisor(
        source, Monitor(source.info), Sounder(None, 7, False), service=SimpleNamespace(alive=fed.append)
    )
    turns = [[], [], [], [next(source.blocks(10))]]
    monkeypatch.setattr(Replay, "next_blocks", lambda _: turns.pop() if turns else supervisor.stop() or [])
    supervisor.run()
    assert (turns, len(fed)) == ([], 1)


@pytest.mark.parametrize("onset_s", [1.02, 1.12, 1.22])
def test_a_parts_fault_is_an_alarm_at_the_very_next_tick(onset_s, monkeypatch):
    bench = Bench("sim?rate=500")
    fault = property(lambda _: "no speaker" if bench.wakes and bench.wakes[-1] >= onset_s else None)
    monkeypatch.setattr(Sounder, "fault", fault)
    bench.supervisor.run(1, duration_s=2)
    raised = [event.t for event in bench.events if isinstance(event, AlarmChange)]
    assert raised == [1.25]
