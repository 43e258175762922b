"""The buzzer's own process, on a model of the header that writes the pin's changes to a file."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.config import load_settings
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.supervisor.speaker_link import Play, Silence, SpeakerLink, Watching
from bedside.drivers.device import DeviceError
from bedside.ui.cli._parts import start_speaker_process
from bedside.ui.cli._speaker_process import Player
from tests.appliance.supervisor.test_sounder import Ear
from tests.brokers import wait_until

# Python runs it at the start of every process that has its folder on the path.
_HEADER = """
import time
from pathlib import Path
from pytest import MonkeyPatch
from tests.chips.pins import PinHeader, Part

here = Path(__file__).parent

class Buzzer(Part):
    def changed(self, pin, high, now_s):
        with (here / "pulses").open("a") as file:
            file.write("x" * high)

board = PinHeader(time).install(MonkeyPatch(), here)
board.parts.append(Buzzer())
board.taken |= {12} if (here / "taken").exists() else set()
"""


@pytest.fixture
def pulses(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(_HEADER)
    (path := tmp_path / "pulses").touch()
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{Path(__file__).parents[3]}")
    return lambda: len(path.read_text())


@pytest.mark.parametrize("fate", [signal.SIGSTOP, signal.SIGKILL])
def test_a_unit_with_a_buzzer_and_no_screen_sounds_when_its_core_is_frozen_or_killed(pulses, tmp_path, fate):
    (settings := tmp_path / "bed.toml").write_text('source = "sim"\ndisplay = "none"\nbuzzer = 12')
    command = [sys.executable, "-m", "bedside", "run", "--config", settings]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as unit:
        try:
            unit.stdout.readline()
            wait_until(pulses, 60)  # the self-test
            before = pulses()
            unit.send_signal(fate)
            wait_until(lambda: pulses() >= before + 5, 60)
        finally:
            unit.kill()


def test_a_fault_comes_through_and_a_dead_process_is_replaced(pulses, tmp_path):
    (tmp_path / "taken").touch()
    link = start_speaker_process(load_settings(None, buzzer=12), True, ExitStack())
    sounder = Sounder(link.open, 7, False)

    def fault():
        sounder.take([], time.monotonic())
        return sounder.fault or ""

    try:
        wait_until(lambda: "GPIO12 is in use" in fault(), 60)
        (tmp_path / "taken").unlink()
        os.kill(link._process.pid, signal.SIGKILL)
        wait_until(lambda: "being restarted" in fault(), 60)
        wait_until(lambda: not fault(), 60)
        sounder.self_test(time.monotonic())
        wait_until(lambda: fault() or pulses(), 60)
        assert not sounder.fault
    finally:
        link.end()


def test_a_replacement_has_longer_to_load_and_counts_as_mute_until_it_answers():
    now = 0
    link = SpeakerLink(["sleep", "600"], load_settings(None), lambda: now)
    processes = []
    for now in (21, 22, 111, 113):  # noqa: B007
        with pytest.raises(DeviceError, match="being restarted"):
            link.open()
        processes.append(link._process)
    assert processes[0] is None and processes[3] is None
    assert processes[1] is processes[2] is not None


def test_it_sounds_only_between_the_first_sign_of_life_and_the_goodbye():
    ear = Ear()
    player = Player(lambda: ear, 7)
    script = {10: [Watching()], 20: [Silence()], 150: [Watching(), Watching(on=False)]}
    for ear.now in range(200):
        player.step(script.get(ear.now, []), ear.now)
    assert [t for t, name in ear.heard if name == "high"] == [13, 19, 140, 146]


def test_the_end_of_a_stall_does_not_cut_off_the_supervisors_alarm():
    played = []
    ear = Ear()
    ear.play, ear.stop = lambda sound, gain: played.append(len(sound.pulses_s)), lambda: played.append("stop")
    player, low = Player(lambda: ear, 7), tones.sound(tones.ALARMS["low"])
    for now, messages in ((0, [Watching()]), (3, []), (4, [Watching(), Play(b"", low.pulses_s, 1)])):
        player.step(messages, now)
    assert played == [10, "stop", 2]
