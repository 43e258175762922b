import errno
import sys

import numpy as np
import pytest

from bedside.drivers.adc._capture import open_capture
from bedside.drivers.device import DeviceError
from bedside.drivers.thermometers import open_thermometer
from tests.chips.thermometers import Max30205


def power(bench, broken):
    bench.chip.powered = not broken


def miso(level):
    return lambda bench, broken: setattr(bench.spi, "stuck_at", level if broken else None)


def i2c(name, value):
    return lambda bench, broken: setattr(bench.i2c, name, value if broken else None)


def short(*pins, high=False):
    return lambda bench, broken: [bench.board.drive(pin, high if broken else None) for pin in pins]


@pytest.mark.parametrize(
    ("spec", "damage", "words"),
    [
        ("adc0804?rate=125", power, "no ADC0804 answers"),
        ("adc0804?rate=125", short(17), "INTR stays low"),
        ("adc0820?rate=125&gpio=rpi", power, "no ADC0820 answers"),
        ("adc0820?rate=125", short(5, 6, 12, 13, 16, 19, 20, 21, high=True), "DB0 to DB7"),
        ("mcp3008?rate=125", power, "no MCP3008 answers"),
        ("mcp3208?rate=125", miso(0), "stuck: check the electrodes, its power and DOUT"),
        ("ads1115?rate=125", power, "no ADS1115 at 0x48"),
        ("ads1115?rate=125", i2c("error", errno.ETIMEDOUT), "bus is stuck"),
        ("ads1115?rate=125", i2c("stuck_at", 0), "data is stuck"),
        ("ads1292r?rate=125", power, "no ADS1292R answers (ID 0xff)"),
        ("ads1292r?rate=125", miso(0), "ID 0x00"),
        ("ads1292r?rate=125", short(17, high=True), "DRDY"),
        ("ads1292r?rate=125&gpio=rpi", short(17), "DRDY stays low"),
        ("pcm3003?rate=125", power, "oscillator"),
        ("pcm3003?rate=125", lambda bench, broken: setattr(bench.chip, "silent", broken), "PDAD"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_shows_within_3_s_stays_and_mends_itself(bench, spec, damage, words):
    bench.board.call_s = 5e-5
    source = bench.open(spec)
    bench.run(0.1)
    began_s = bench.clock.now_s
    bench.run(3.4)
    assert source.health.fault is None
    damage(bench, True)
    broke_s = bench.clock.now_s
    bench.run(3, until=lambda: source.health.fault)
    assert source.health.fault and bench.clock.now_s - broke_s < 2.5
    assert np.isnan(bench.run(4, until=lambda: not source.health.fault)).all()
    assert words in source.health.fault
    damage(bench, False)
    bench.run(3)
    assert np.ptp(bench.run(1.5)) == pytest.approx(1.25, abs=0.2)
    assert (source.health.fault, source.health.strain) == (None, None)
    assert bench.blocks[-1].stop / 125 == pytest.approx(bench.clock.now_s - began_s, abs=0.3)
    source.close()
    assert not bench.board.taken and not bench.spi.open_count and not bench.i2c.open_count


@pytest.mark.parametrize(
    ("spec", "how", "words"),
    [("pcm3003", {"rate_hz": 11025}, "runs at 110"), ("ads1292r?rate=125", {"clock_ratio": 0.8}, "100 Hz")],
)
def test_a_wrong_clock_is_a_steady_fault(bench, spec, how, words):
    source = bench.open(spec, **how)
    bench.run(5, until=lambda: source.health.fault)
    assert bench.clock.now_s < 1004.2
    bench.run(8, until=lambda: not source.health.fault)
    assert words in source.health.fault


@pytest.mark.parametrize(
    ("options", "how"),
    [("", {}), ("&gpio=rpi", {}), ("&spi_hz=1000000", {}), ("&reset=null", {"reset": None})],
)
def test_the_ads1292_is_kept_within_its_limits_and_powered_between_retries(bench, options, how):
    bench.board.call_s = 0 if "rpi" not in options else 2e-6
    source = bench.open(f"ads1292r?rate=125{options}", clock_ratio=0.985, **how)
    for broken in (False, True, False):
        miso(0)(bench, broken)
        samples = bench.run(3)
    assert np.isfinite(samples[0, -125:]).all() and source.health.fault is None
    assert (bench.chip.violations, bench.chip.power_downs) == (set(), 0)


def test_a_reset_pulse_that_is_held_up_is_survived(bench, monkeypatch):
    monkeypatch.setattr("bedside.drivers.adc._ads1292._PULSE_S", 0.005)
    source = bench.open("ads1292r?rate=125")
    assert np.isfinite(bench.run(2)[0, -50:]).all() and source.health.fault is None
    assert (bench.chip.violations, bench.chip.power_downs) == (set(), 1)


def test_an_ads1115_and_a_max30205_are_not_taken_for_each_other(bench):
    source, thermometer = bench.open("ads1115"), open_thermometer("max30205")
    bench.run(1)
    assert "the ADS1115 answers at 0x48" in thermometer.check()[0].text
    for parts in ([Max30205(37)], [Max30205(37), bench.chip]):
        bench.i2c.parts = parts
        assert "the MAX30205 answers at 0x48" in source.check()[0].text
    assert "the ADS1115 answers at 0x48" in thermometer.check()[0].text


def test_an_ads1115_that_was_left_running_slowly_is_taken_over(bench):
    source = bench.open("ads1115")
    bench.chip.write(1, bytes.fromhex("0403"), bench.clock.now_s)
    assert np.nanmax(np.abs(bench.run(2))) == pytest.approx(1.1, abs=0.3) and source.health.fault is None


def test_one_overrun_is_a_gap_and_no_fault(bench):
    source = bench.open("pcm3003")
    bench.run(4)
    bench.chip.overrun = True
    samples = bench.run(1, until=lambda: source.health.fault)
    assert source.health.fault is None and 0 < np.isnan(samples).sum() == source.timing.lost < 30


def test_a_missing_library_or_bus_names_the_mend(bench, monkeypatch):
    source = bench.open("mcp3008")
    bench.spi.chips.clear()
    bench.run(1)
    assert "dtparam=spi=on" in source.health.fault
    monkeypatch.setitem(sys.modules, "spidev", None)
    bench.run(1)
    assert 'pip install ".[pi]"' in source.health.fault


def test_the_check_says_what_is_right_and_wrong(bench):
    bench.patient.loose.add((1, "+"))
    checks = bench.open("mcp3008?channels=0,5,7&names=II,V5,X&lo_plus=22,4,23&rate=250").check()
    assert [(check.part, check.ok) for check in checks] == [
        ("MCP3008", True),
        ("sampling", True),
        ("lead II", True),
        ("lead V5", False),
        ("lead X", False),
    ]
    assert "250.0 Hz, 0 of" in checks[1].text and "1.3" in checks[2].text and "only 0.00" in checks[4].text
    source = bench.open("ads1292r", chip_id=0x52)
    [check] = source.check()
    assert not check.ok and "ID 0x52" in check.text and not bench.board.taken


@pytest.fixture
def arecord(tmp_path, monkeypatch):
    def write(script):
        (tmp_path / "arecord").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "arecord").chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    return write


def test_arecord_is_asked_for_raw_frames_and_its_complaint_is_passed_on(arecord):
    with pytest.raises(DeviceError, match="apt-get install alsa-utils"):
        open_capture("hw:1,0", 8000)
    arecord('echo "$@"; echo "arecord: main:831: audio open error: No such device" >&2; exit 1')
    capture = open_capture("hw:1,0", 8000)
    asked = set(capture.read(30).decode().split())
    assert asked >= {"--device=hw:1,0", "--rate=8000", "--format=S32_LE", "--file-type=raw", "--fatal-errors"}
    with pytest.raises(DeviceError, match=r"hw:1,0 \(No such device\): check the overlay"):
        capture.read(30)
    capture.close()
