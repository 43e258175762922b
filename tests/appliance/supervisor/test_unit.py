"""The live loop with a battery, a helper and the stored set-up."""

import time

import pytest

from bedside.appliance.config import Settings
from bedside.appliance.events import AlarmChange, Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor import battery, unit
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.supervisor.unit import Unit
from bedside.appliance.supervisor.unit_messages import Outcome, SaveCalibration, ToneHeard
from bedside.drivers.battery import Charge
from bedside.drivers.device import DeviceError
from bedside.drivers.host import helper
from bedside.drivers.panel.touch import Calibration
from bedside.drivers.sources import open_source
from tests.brokers import wait_until
from tests.chips.pins import VirtualClock

NO_FAULTS = {"sound_fault": None, "link_down": None}


@pytest.fixture
def asked(monkeypatch, tmp_path):
    """What the helper has been asked."""
    requests = []
    monkeypatch.setattr("bedside.drivers.board.ROOT", tmp_path)
    monkeypatch.setattr(helper, "has_helper", lambda: True)
    monkeypatch.setattr(helper, "ask_helper", lambda request, patience_s: requests.append(request) or "Done.")
    return requests


class InstantReader:
    """The gauge is a reading, and needs no thread."""

    def __init__(self, reading):
        self.take, self.close = lambda: reading, lambda: None


def run_on_empty_battery(monkeypatch, tmp_path, scenario="sim", **keys):
    monkeypatch.setattr(unit, "GaugeReader", InstantReader)
    monkeypatch.setattr(battery, "STOP_AFTER_S", 20)
    source, clock, events = open_source(scenario), VirtualClock(), []
    made = Unit(Settings(data_dir=str(tmp_path), **keys), Charge(1, None, 3.2), clock.monotonic())
    supervisor = Supervisor(
        source, Monitor(source.info), Sounder(None, 7, False), None, [events.extend], clock, unit=made
    )
    supervisor.run(duration_s=25)
    made.close()
    made.power_off()
    assert "battery_empty" in [e.name for e in events if isinstance(e, AlarmChange)]
    return [e for e in events if isinstance(e, Vitals)][-1]


def test_an_empty_battery_warns_and_then_switches_off(monkeypatch, tmp_path, asked):
    last = run_on_empty_battery(monkeypatch, tmp_path)
    assert (last.t, last.battery_pct, asked) == (pytest.approx(20, abs=1), 1, [helper.PowerOff()])


@pytest.mark.parametrize("keys", [{"scenario": "sim?hr=25"}, {"battery_stop": False}])
def test_it_does_not_in_an_emergency_or_when_told_not_to(monkeypatch, tmp_path, asked, keys):
    assert (run_on_empty_battery(monkeypatch, tmp_path, **keys).t, asked) == (25, [])


def opened(folder, **keys):
    made = Unit(Settings(data_dir=str(folder), **keys), None, time.monotonic())
    wait_until(lambda: made.state.known)
    return made


def test_the_set_up_is_kept_for_the_parts_that_it_was_made_with(tmp_path, asked):
    (tmp_path / "unit.json").write_bytes(b"\0" * 9)  # as a power cut may leave it
    first, turned = opened(tmp_path, display="fb"), Calibration((0, 1, 0), (1, 0, 0))
    assert first.state.reminder == "To do in Menu, Unit: sound test, date"
    first.take(ToneHeard(False))
    first.take(SaveCalibration(turned))
    wait_until(lambda: opened_state(tmp_path, display="fb").calibration == turned)
    assert "not heard" in first.with_faults(NO_FAULTS, 0)["sound_fault"]
    first.close()
    assert opened_state(tmp_path, display="fb").tone_heard is False
    other = opened_state(tmp_path, display="fb?rotate=180", sound_card="hdmi")
    assert (other.calibration, other.tone_heard) == (None, None)


def opened_state(folder, **keys):
    (made := opened(folder, **keys)).close()
    return made.state


def test_a_refused_export_is_told_on_the_screen(monkeypatch, tmp_path, asked):
    def refuse(request, patience_s):
        raise DeviceError("no USB stick")

    monkeypatch.setattr(helper, "ask_helper", refuse)
    made = opened(tmp_path)
    assert made.take(helper.ExportToStick("hour")) == "Export to a USB stick"
    wait_until(lambda: made.state.export == Outcome("No USB stick.", False))
    made.close()


def test_missing_wifi_firmware_is_named_in_place_of_the_broker(tmp_path, asked):
    (tmp_path / "run/bedside-wifi").mkdir(parents=True)
    (tmp_path / "run/bedside-wifi/fault").write_text("No Wi-Fi: copy a file\n")
    made = opened(tmp_path)
    wait_until(lambda: made.state.reminder == "No Wi-Fi: copy a file")
    assert made.with_faults(NO_FAULTS | {"link_down": "no answer"}, 0)["link_down"] == made.state.reminder
    assert made.with_faults(NO_FAULTS, 0) == NO_FAULTS
    made.close()
