import errno

import pytest

from bedside.drivers.battery import Charge, open_gauge
from bedside.drivers.device import DeviceError
from bedside.errors import BedsideError
from tests.chips.gauges import Ina219, Max17040, power_supply


@pytest.fixture
def supplies(monkeypatch, tmp_path):
    monkeypatch.setattr("bedside.drivers.battery._kernel.FOLDER", tmp_path)
    power_supply(tmp_path, "AC", type="Mains", online=0)
    power_supply(tmp_path, "hid-mouse", type="Battery", scope="Device", capacity=3, status="Discharging")
    return tmp_path


def test_a_mouses_battery_is_not_the_units(supplies):
    assert open_gauge("auto") is None
    with pytest.raises(DeviceError, match="reports no battery"):
        open_gauge("kernel").read()


@pytest.mark.parametrize(("status", "charging"), [("Discharging", False), ("Full", True), ("Unknown", None)])
def test_the_kernels_batteries(supplies, status, charging):
    power_supply(supplies, "BAT0", type="Battery", present=1, capacity=40, status=status)
    power_supply(supplies, "BAT1", type="Battery", present=1, capacity=104, status="Unknown")
    power_supply(supplies, "BAT2", type="Battery", present=0, capacity=0)
    assert open_gauge("auto").read() == Charge(70, charging)
    assert open_gauge("kernel:BAT0").read() == Charge(40, charging)
    assert open_gauge("None") is None
    (supplies / "BAT0/capacity").write_text("")
    with pytest.raises(DeviceError, match="BAT0 does not report"):
        open_gauge("auto").read()


def test_a_max17040_fails_and_heals(monkeypatch):
    chip, gauge = Max17040(3.9, 71.5).install(monkeypatch), open_gauge("MAX17040")
    assert gauge.read() == Charge(71.5, None, pytest.approx(3.9))
    chip.error = errno.EREMOTEIO
    with pytest.raises(DeviceError, match="no MAX17040 at 0x36"):
        gauge.read()
    chip.error, chip.percent = None, 103
    assert gauge.read().percent == 100


@pytest.mark.parametrize(("volts", "percent"), [(0, 0), (5.11, 255.99)])
def test_a_stuck_bus_or_an_empty_holder_is_no_empty_battery(monkeypatch, volts, percent):
    Max17040(volts, percent).install(monkeypatch)
    with pytest.raises(DeviceError, match="check the battery"):
        open_gauge("max17040").read()


@pytest.mark.parametrize(("sign", "charging"), [("", None), ("positive", False), ("negative", True)])
def test_an_ina219_is_woken_and_says_charging_only_if_told_the_sign(monkeypatch, sign, charging):
    Ina219(7.7, shunt_mv=-45).install(monkeypatch)
    charge = open_gauge("ina219?cells=2" + f"&charging={sign}" * bool(sign)).read()
    assert charge == Charge(pytest.approx(60), charging, pytest.approx(3.85))


@pytest.mark.parametrize(("volts", "cells"), [(7.7, 1), (7.7, 3), (5.1, 1), (5.1, 2)])
def test_a_wrong_count_of_cells_or_the_5_v_rail_is_a_fault(monkeypatch, volts, cells):
    Ina219(volts).install(monkeypatch)
    with pytest.raises(DeviceError, match=f"cells={cells}"):
        open_gauge(f"ina219?cells={cells}").read()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("ups", "set it to auto"),
        ("ina219", "ina219.cells=2"),
        ("ina219?cells=2&address=0x36", "0x40 to 0x4f"),
        ("max17040?adress=1", "did you mean address"),
    ],
)
def test_a_wrong_setting_is_named(text, advice):
    with pytest.raises(BedsideError, match=advice):
        open_gauge(text)
