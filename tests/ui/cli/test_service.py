"""`bedside run` as a unit runs it: with a data folder, and a socket that stands for systemd."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pygame
import pytest

from bedside.appliance.config import salvage_screen
from bedside.appliance.storage.recording import read_recordings
from bedside.drivers.panel import oled
from bedside.drivers.systemd import Service
from bedside.ui.screen.notice import draw_notice
from tests.brokers import wait_until

BARE = {**os.environ, "SDL_VIDEODRIVER": "offscreen", "SDL_AUDIODRIVER": "dummy"}


@pytest.fixture
def manager(tmp_path, monkeypatch):
    address = f"bedside-test-{os.getpid()}-{time.monotonic_ns()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listening:
        listening.bind(f"\0{address}")
        listening.settimeout(120)
        for key, value in {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "400000"}.items():
            monkeypatch.setenv(key, value)
            monkeypatch.setitem(BARE, key, value)
        yield listening


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "bedside", "run", *arguments]
    with subprocess.Popen(command, env=BARE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_watchdog_is_fed_four_times_a_period_and_only_by_its_own_process(manager, monkeypatch):
    for watched, expected in ((os.getpid(), 2), (1, 0)):
        monkeypatch.setenv("WATCHDOG_PID", str(watched))
        service = Service()
        for now in (0, 0.05, 0.11, 0.12, 0.25):
            service.alive(now)
        service.stopping()
        assert list(iter(lambda: manager.recv(99), b"STOPPING=1")) == [
            b"READY=1",
            *[b"WATCHDOG=1"] * expected,
        ]


def test_ready_alive_and_a_clean_stop(manager):
    with running("--source", "sim", "--display", "none") as process:
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        process.terminate()
        assert set(iter(lambda: manager.recv(99), b"STOPPING=1")) <= {b"WATCHDOG=1"}
        assert process.wait(60) == 0


@pytest.mark.parametrize("mended", [False, True])
def test_invalid_settings_stay_on_show(manager, tmp_path, mended):
    (settings := tmp_path / "bed.toml").write_text('display = "none"\nsorce = "sim"\n')
    with running("--config", settings) as process:
        status = manager.recv(999).decode()
        assert status.startswith("STATUS=NOT MONITORING: ")
        assert status.endswith("did you mean source?")
        assert [manager.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        settings.write_text('source = "sim"') if mended else process.terminate()
        assert process.wait(60) == (2 if mended else 0)


def test_the_screen_is_found_in_a_broken_file(tmp_path):
    text = 'bed = “4”\r\ndisplay = "oled:sh1106"\r\nscreen_size = "1x1"\r\ngpio = "rpi"\r\n[oops'
    (path := tmp_path / "bed.toml").write_text(text, "utf-16")
    found = salvage_screen(path)
    assert (found.display, found.gpio, found.screen_size) == ("oled:sh1106", "rpi", "800x480")
    assert salvage_screen(tmp_path / "none.toml", "fb").display == "fb"


@pytest.mark.parametrize("size", [oled.SIZE_PX, (480, 320), (1920, 1080)])
def test_the_end_of_a_long_notice_can_be_read(size):
    def pictures(ending):
        surface = pygame.Surface(size, depth=32)
        for age_s in range(0, 20, 5):
            draw_notice(surface, f"NOT MONITORING\n/{'long/' * 20}\0 {'word ' * 40}{ending}", age_s)
            yield pygame.surfarray.array3d(surface)

    assert not np.array_equal(list(pictures("one")), list(pictures("two")))


def test_a_killed_monitor_keeps_its_alarm_and_shows_it_again(tmp_path):
    flags = ("--data-dir", tmp_path, "--display", "none")
    with running(*flags, "--source", "sim:asystole?onset_s=10", "--json", "--speed", "20") as process:
        next(line for line in map(json.loads, process.stdout) if "asystole" in line["alarms"])
        wait_until(lambda: [a for r in read_recordings(tmp_path) for a in r.alarms() if a.name == "asystole"])
        process.send_signal(signal.SIGKILL)
    with running(
        *flags, "--source", "sim", "--duration", "0.2", "--screenshot", tmp_path / "a.png"
    ) as process:
        assert process.wait(120) == 0
    picture = pygame.surfarray.array3d(pygame.image.load(tmp_path / "a.png"))
    assert (picture[:, :60] == (226, 24, 36)).all(axis=2).any()  # the banner's frame, for an ended alarm
    (recording,) = read_recordings(tmp_path)
    assert [action.text for action in recording.actions()] == ["Monitor restarted"]


def test_a_folder_that_cannot_be_written_is_an_alarm_while_monitoring_goes_on(tmp_path):
    (tmp_path / "file").touch()
    flags = ("--source", "sim", "--display", "none", "--json", "--speed", "100", "--duration", "15")
    with running(*flags, "--data-dir", tmp_path / "file") as process:
        last = json.loads(process.communicate(timeout=120)[0].splitlines()[-1])
    assert (process.returncode, last["alarms"], last["hr"] > 50) == (0, ["storage_fault"], True)
