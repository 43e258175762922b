"""The screen's end of the socket, against a real station, broker and bed."""

import stat
import time
from contextlib import closing

import pygame

from bedside.ui.cli.main import main
from bedside.ui.cli.station import serving
from bedside.ui.cli.station_screen import StationDisplay
from tests.appliance.ward.station.said import alarm
from tests.brokers import mosquitto, wait_until  # noqa: F401
from tests.ui.screen.test_station_screen import Speaker
from tests.ui.web.station.rig import Api, Bed, Script


class Glass:
    input_fault = None

    def __init__(self):
        self.surface = pygame.Surface((800, 480), depth=32)

    def inputs(self, now):
        return []

    def show(self, changed, now):
        pass

    def close(self):
        pass


def until(unit, text, sounding):
    def seen():
        unit.step(time.monotonic())
        texts = "\n".join(getattr(item, "text", "") for item in unit.screen.canvas.items)
        return text in texts and unit.sound.sounding == sounding

    wait_until(seen, 30)


def test_an_emergency_from_its_start_to_its_acknowledgement_and_the_stations_end(mosquitto, tmp_path):  # noqa: F811
    path = tmp_path / "screen"
    with closing(StationDisplay(path, Glass, Speaker, 7, time.monotonic())) as unit:
        until(unit, "NOT MONITORING", None)
        with (
            serving(mosquitto.url, port=0, data_dir=tmp_path, screen_socket=path) as url,
            Bed(mosquitto.url, "sim:vf", start_s=45, remote_control=True),
        ):
            until(unit, "Bed 4  *** V", "high")
            assert stat.S_IMODE(path.stat().st_mode) == 0o660
            wait_until(lambda: unit.step(time.monotonic()) or unit.ward.trace("North/4", time.monotonic()))
            unit.screen.press("return")
            until(unit, "Acknowledge", "high")
            unit.screen.press("a")
            until(unit, "✓ *** V", None)
            Api(url).until("log", lambda entry: entry["by"] == "station screen", ward="North", bed="4")
        until(unit, "No link to the station", "high")
        with serving(mosquitto.url, port=0, data_dir=tmp_path, screen_socket=path):
            until(unit, "No data from the bed", "high")


def test_a_refusal_is_shown_and_the_alarm_goes_on(mosquitto, tmp_path):  # noqa: F811
    path = tmp_path / "screen"
    with (
        serving(mosquitto.url, port=0, data_dir=tmp_path, screen_socket=path),
        Script(mosquitto.url) as script,
        closing(StationDisplay(path, Glass, Speaker, 7, time.monotonic())) as unit,
    ):
        script.join("1", alarm())
        until(unit, "1/1 online", "high")
        unit.screen.press("return")
        until(unit, "Acknowledge", "high")
        unit.screen.press("a")
        until(unit, "Bed 1: this bed does not allow remote", "high")


def test_a_station_starts_without_its_socket(mosquitto, tmp_path, caplog):  # noqa: F811
    (path := tmp_path / "notes").write_text("kept")
    with serving(mosquitto.url, port=0, data_dir=tmp_path, screen_socket=path) as url:
        assert Api(url).get("beds") == []
    assert (path.read_text(), "no screen can connect" in caplog.text) == ("kept", True)


def test_a_wrong_display_is_refused_in_one_line(tmp_path, capsys):
    assert main(["station-screen", str(tmp_path / "screen"), "--display", "fb?rotate=45"]) == 2
    assert "rotate" in capsys.readouterr().err
