"""`bedside demo`, as a real process on a machine with no screen."""

import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pygame
import pytest

from bedside.ui.cli import demo
from bedside.ui.cli.main import main
from tests.brokers import wait_until
from tests.ui.cli.test_run import BARE, BEDSIDE, bedside
from tests.ui.cli.test_ward import names
from tests.ui.web.station.rig import Api


def in_session(leader):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, session = stat.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        if int(session) == leader and state != "Z":
            found.append(stat.parent.name)
    return found


def test_six_beds_an_early_alarm_and_nothing_left_after_ctrl_c(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [*BEDSIDE, "demo", "--port", "0", "--duration", "600", "--screenshot", tmp_path / "a.png"]
    environment = BARE | {"TMPDIR": str(scratch), "XDG_STATE_HOME": str(scratch)}
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, start_new_session=True, **pipes) as process:
        try:
            api = Api(re.search(r"page is (\S+)", process.stderr.readline())[1])
            bed = wait_until(lambda: next((b for b in api.get("beds") if "vt" in names(b)), None), 90)
            assert bed["vitals"]["t"] < 30
            assert api.ask("acknowledge", {"ward": "Demo", "bed": bed["bed"], "alarms": names(bed)})[0] == 200
            wait_until(lambda: [b["bed"] for b in api.get("beds") if b["vitals"]["hr"]] == list("123456"), 90)
            assert all(b["demo"] for b in api.get("beds"))
        finally:
            os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, in_session(process.pid), list(scratch.iterdir())) == (0, [], [])


def test_with_no_screen_and_no_terminal_it_says_so_and_ends(tmp_path):
    done = bedside("demo", "--port", "0", "--speed", "100", TMPDIR=str(tmp_path))
    assert "no screen was found" in done.stderr
    assert "ALARM ***" in done.stdout
    assert "fault" not in done.stdout.lower()
    assert pygame.image.load(re.search(r"saved as (\S+)", done.stderr)[1]).get_size() == (800, 480)


@pytest.fixture
def taken():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def test_a_busy_port_that_was_asked_for_is_one_line(taken, capfd):
    assert main(["demo", "--port", str(taken)]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert f"port {taken}: address already in use; choose another --port" in line


def test_if_the_usual_port_is_busy_another_is_taken(taken, capfd, monkeypatch):
    def look(*_):
        page = re.search(r"page is (\S+)", capfd.readouterr().err)[1]
        assert f":{taken}/" not in page
        assert wait_until(lambda: Api(page).get("beds"))[0]["ward"] == "Demo"

    looks = []
    monkeypatch.setattr(demo, "_USUAL_PORT", taken)
    monkeypatch.setattr(demo, "monitor", lambda *_: looks.append(look()))
    assert (main(["demo", "--no-browser"]), len(looks)) == (0, 1)
