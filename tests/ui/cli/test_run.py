"""`bedside run`, as a real process."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pygame
import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.ui.cli import run
from bedside.ui.cli.main import main
from tests.ui.screen.xvfb import xvfb as xvfb

BEDSIDE = [sys.executable, "-m", "bedside"]
BARE = {**os.environ, "SDL_VIDEODRIVER": "offscreen", "SDL_AUDIODRIVER": "dummy"}


def bedside(*arguments, **environment):
    done = subprocess.run(
        [*BEDSIDE, *arguments], env=BARE | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def windowed(xvfb):
    """A monitor in a window, once it has printed its first line."""
    environment = BARE | {"SDL_VIDEODRIVER": "x11", "DISPLAY": xvfb}
    command = [*BEDSIDE, "run", "--source", "sim?hr=72", "--json", "--speed", "5", "--duration", "300"]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, start_new_session=True
    ) as process:
        process.stdout.readline()
        yield process
        process.terminate()


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def test_json_and_a_screenshot_with_no_display(tmp_path):
    (settings := tmp_path / "bed.toml").write_text(
        'source = "sim?hr=72"\nscreen_size = "640x400"\nscreenshot = "last.png"\n[limits]\nhr_high = 60'
    )
    done = bedside(
        "run", "--config", settings, "--display", "none", "--json", "--speed", "100", "--duration", "25"
    )
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert [line["t"] for line in lines] == list(range(1, 26))
    assert (lines[0]["hr"], lines[-1]["hr"]) == (None, pytest.approx(72, abs=3))
    assert (lines[0]["alarms"], lines[-1]["alarms"], lines[-1]["demo"]) == ([], ["hr_high"], True)
    assert done.stderr == "bedside: no audio device, so alarms will not be heard\n"
    picture = pygame.image.load(tmp_path / "last.png")
    assert (picture.get_size(), picture.get_at((300, 8))[:3]) == ((640, 400), (255, 214, 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give --source"),
        (
            ["--source", "sim", "--display", "tv"],
            "--display is 'tv'; set it to window, fb, lcd, oled or none",
        ),
        (["--source", "sim", "--screenshot", "no/such/folder.png"], "give --screenshot a file in a folder"),
    ],
)
def test_bad_input_is_one_line(capfd, arguments, message):
    assert main(["run", *arguments]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line


def test_every_flag_is_a_key():
    assert {option.name for option in run.command.params} - set(Settings.__struct_fields__) == {"config"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_running(windowed, number):
    assert (others := children(windowed))
    os.killpg(windowed.pid, number)
    assert windowed.wait(60) == 0
    assert [pid for pid in others if Path(f"/proc/{pid}").exists()] == []


def test_a_real_window_takes_clicks_and_keys_and_closes(windowed, xvfb, program):
    def xdotool(*arguments):
        subprocess.run(
            [program("xdotool", "xdotool"), *arguments], env={"DISPLAY": xvfb}, check=True, timeout=20
        )

    lines = map(json.loads, windowed.stdout)
    next(line for line in lines if line["hr"])
    xdotool(
        "search",
        "--sync",
        "--class",
        "bedside",
        "windowfocus",
        "--sync",
        "mousemove",
        "690",
        "130",
        "click",
        "1",
    )
    xdotool("key", *["minus"] * 12)  # the click on the heart rate opened its high limit: 120 becomes 60
    assert any("hr_high" in line["alarms"] for line in lines)
    others = children(windowed)
    xdotool("key", "ctrl+q")
    assert windowed.wait(60) == 0
    assert [pid for pid in others if Path(f"/proc/{pid}").exists()] == []


def test_the_screen_sounds_when_the_core_is_stopped(xvfb, tmp_path):
    os.mkfifo(pipe := tmp_path / "audio")
    audio = {"SDL_AUDIODRIVER": "disk", "SDL_DISKAUDIOFILE": str(pipe)}
    environment = BARE | audio | {"SDL_VIDEODRIVER": "x11", "DISPLAY": xvfb}
    command = [*BEDSIDE, "run", "--source", "sim", "--json", "--duration", "60"]
    with (
        os.fdopen(os.open(pipe, os.O_RDWR), "rb") as device,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process,
    ):
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGSTOP)
            chunks = (np.frombuffer(device.read(4096), np.int16) for _ in range(300))
            spectra = (np.abs(np.fft.rfft(chunk, tones.RATE_HZ)) for chunk in chunks if chunk.any())
            assert any(abs(spectrum.argmax() - tones.ALARMS["high"].pitch_hz) < 10 for spectrum in spectra)
        finally:
            for pid in children(process):
                os.kill(int(pid), signal.SIGKILL)
            process.kill()
