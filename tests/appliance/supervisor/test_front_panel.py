"""Buttons, lamp and buzzer, through the real GPIO back ends, on a model of the header."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.events import AlarmChange, Annunciation, ShownAlarm
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.front_panel import FrontPanel
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.gpio import open_gpio
from bedside.drivers.panel.buzzer import Buzzer
from bedside.drivers.panel.ticker import STEP_S
from bedside.drivers.sources import open_source
from tests.chips.pins import PinHeader

BUTTONS = {"acknowledge": 5, "pause": 6, "next": 26}
LAMP = {"high": 16, "medium": 20, "low": 21}
BUZZER = 12


class Unit:
    """It is the clock too, and does the work of the threads while it sleeps."""

    def __init__(self, board, backend="gpiod"):
        self.board, self.now, self.due, self.presses = board, 0.0, Annunciation(0), []
        board.clock = self
        self.panel = FrontPanel(lambda: open_gpio(backend), BUTTONS, LAMP)
        self._steps = [self.panel.step]
        self.script = {}

    def open_buzzer(self):
        def ticker(step):
            self._steps.append(step)
            return SimpleNamespace(close=lambda: self._steps.remove(step))

        return Buzzer(open_gpio(), BUZZER, ticker)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.now = round(self.now + STEP_S, 6)
            self.script.get(self.now, lambda: None)()
            for step in self._steps:
                step(self.now)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.presses += self.panel.serve(self.due, self.now)
            self.sleep(STEP_S)

    def hold(self, pin, seconds):
        for level, lasting_s in ((False, seconds), (None, 0.1)):
            for bounce in (level, None if level is False else False):
                self.board.drive(pin, bounce)
                self.run(STEP_S)
            self.board.drive(pin, level)
            self.run(lasting_s)

    def edges(self, pin, level, after_s=0):
        return [
            t for t, written, high in self.board.writes if (written, high) == (pin, level) and t > after_s
        ]


@pytest.fixture
def board(monkeypatch, tmp_path):
    return PinHeader().install(monkeypatch, tmp_path)


def alarm(priority, acknowledged=False):
    return ShownAlarm("name", priority, "physiological", "", "", 0, acknowledged, False)


@pytest.mark.parametrize("backend", ["gpiod", "rpi"])
def test_a_bouncing_press_counts_once_and_only_moving_repeats(board, backend):
    unit = Unit(board, backend)
    unit.run(0.1)
    board.drive(6, False)  # a spike
    unit.run(STEP_S)
    board.drive(6, None)
    unit.hold(5, 0.05)
    unit.hold(6, 2)
    unit.hold(26, 1)
    assert unit.presses == ["acknowledge", "pause", *["next"] * 5]
    unit.panel.close()
    assert board.taken == set()


def test_a_stuck_button_silences_nothing_and_is_a_fault(board):
    unit = Unit(board)
    board.drive(5, False)
    unit.run(11)
    assert (unit.presses, unit.panel.fault) == ([], "the acknowledge button is stuck: check it and GPIO5")
    board.drive(5, None)
    unit.run(0.1)
    assert (unit.presses, unit.panel.fault) == ([], None)


def test_a_busy_pin_is_a_fault_and_is_tried_again(board):
    unit = Unit(board)
    board.taken.add(20)
    unit.run(0.1)
    assert unit.panel.fault.startswith("lamp: GPIO20 is in use")
    unit.hold(5, 0.1)
    board.taken.remove(20)
    unit.run(2)
    assert (unit.panel.fault, unit.presses) == (None, ["acknowledge"])


def test_the_lamp_tests_each_colour_and_goes_dark(board):
    Unit(board).run(3)
    assert [pin for _, pin, high in board.writes if high] == [16, 20, 21]
    assert not any(board.outputs.values())


@pytest.mark.parametrize(("priority", "least_hz", "most_hz"), [("high", 1.4, 2.8), ("medium", 0.4, 0.8)])
def test_the_lamp_flashes_until_acknowledged(board, priority, least_hz, most_hz):
    unit, pin = Unit(board), LAMP[priority]
    unit.due = Annunciation(0, (alarm(priority), alarm("low")))
    unit.run(8)
    on, off = unit.edges(pin, True), unit.edges(pin, False, after_s=0.1)
    assert all(least_hz < 1 / (b - a) < most_hz for a, b in pairwise(on))
    assert 0.2 < (off[1] - on[1]) / (on[2] - on[1]) < 0.6
    unit.due = Annunciation(0, (alarm(priority, True), alarm("low", True)))
    unit.run(4)
    assert (board.level(pin), unit.edges(pin, False, 8), unit.edges(21, True)) == (True, [], [])


def test_the_lamp_flashes_when_the_loop_stalls(board):
    unit = Unit(board)
    unit.run(3)
    unit.sleep(4.2)
    assert len(unit.edges(16, True, after_s=3)) == 5


@pytest.mark.parametrize("priority", ["high", "medium", "low"])
def test_the_buzzer_keeps_the_speakers_timing(board, priority):
    unit, sound = Unit(board), tones.sound(tones.ALARMS[priority])
    unit.open_buzzer().play(sound, 1)
    unit.sleep(4)
    loud_s = np.flatnonzero(sound.samples) / tones.RATE_HZ
    breaks = np.flatnonzero(np.diff(loud_s) > 0.02)
    assert unit.edges(BUZZER, True) == pytest.approx(STEP_S + loud_s[[0, *breaks + 1]], abs=0.011)
    assert unit.edges(BUZZER, False) == pytest.approx(STEP_S + loud_s[[*breaks, -1]], abs=0.011)


def test_with_no_screen_a_late_buzzer_sounds_and_the_buttons_silence_it(board):
    unit, source, events = Unit(board), open_source("sim:asystole?onset_s=8"), []
    board.taken.add(BUZZER)
    unit.script = {3: lambda: board.taken.remove(BUZZER)}
    for t, pin in ((15, 6), (17, 6), (19, 5)):  # pause, end the pause, acknowledge
        unit.script[t] = lambda pin=pin: board.drive(pin, False)
        unit.script[t + 0.25] = lambda pin=pin: board.drive(pin, None)
    sounder = Sounder(unit.open_buzzer, 7, False)
    supervisor = Supervisor(
        source, Monitor(source.info), sounder, None, [events.extend], unit, panel=unit.panel
    )
    supervisor.run(duration_s=26)
    changes = [event for event in events if isinstance(event, AlarmChange) and event.name != "pause"]
    assert [(change.name, change.state) for change in changes] == [
        ("sound_fault", "raised"),
        ("sound_fault", "cleared"),
        ("asystole", "raised"),
        ("asystole", "acknowledged"),
    ]
    assert changes[0].detail.startswith("buzzer: GPIO12 is in use")
    sounded = {int(t - 0.15) for t in unit.edges(BUZZER, True, after_s=8)}
    assert ({13, 17} <= sounded, sounded & {15, *range(19, 27)}) == (True, set())


def test_a_press_during_a_stall_silences_only_the_stall(board):
    unit, silenced = Unit(board), []
    unit.panel._silence_stall = lambda: silenced.append(unit.now)
    unit.run(0.1)
    unit.hold(5, 0.1)
    unit.script = {3: lambda: board.drive(5, False), 3.2: lambda: board.drive(5, None)}
    unit.sleep(4)
    unit.run(0.1)
    assert (unit.presses, silenced) == (["acknowledge"], [pytest.approx(3, abs=0.1)])
