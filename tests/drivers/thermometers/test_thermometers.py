import errno

import pytest

from bedside.drivers.device import Check, DeviceError
from bedside.drivers.thermometers import _ds18b20, _max30205, open_thermometer
from bedside.errors import BedsideError
from tests.chips.thermometers import Ds18b20, Max30205, dallas_crc


@pytest.fixture
def devices(tmp_path, monkeypatch):
    monkeypatch.setattr(_ds18b20, "W1_DEVICES", tmp_path)
    return tmp_path


@pytest.fixture
def chip(monkeypatch):
    model = Max30205(37.25)
    monkeypatch.setattr(_max30205.smbus2, "SMBus", model.open)
    monkeypatch.setattr(_max30205, "time", model)
    return model


@pytest.mark.parametrize("celsius", [37.0, 39.5625, 0.0, -10.125])
def test_ds18b20_reads_sixteenths(devices, celsius):
    Ds18b20(devices).measure(celsius)
    assert open_thermometer("ds18b20").read() == celsius


def test_ds18b20_reads_the_kernels_own_words(devices):
    (probe := Ds18b20(devices)).measure(0)
    probe.file.write_text("50 02 4b 46 7f ff 10 10 0e : crc=0e YES\n50 02 4b 46 7f ff 10 10 0e t=37000\n")
    assert open_thermometer("ds18b20").check() == [
        Check("thermometer", True, "DS18B20 reads 37.0 °C", "DS18B20 answers")
    ]


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        (lambda probe: probe.measure(37, flip=0x10), "garbled"),
        (lambda probe: probe.file.write_text(""), "does not answer"),
        (lambda probe: probe.file.unlink(), "does not answer"),
        (lambda probe: probe.unplug(), "GPIO4"),
        (lambda probe: probe.answer(bytes.fromhex("50054b467fff0c101c")), "lost power"),
        (lambda probe: probe.measure(127.9375), "lost power"),
        (lambda probe: probe.answer(bytes(9)), "stuck low"),
        (lambda probe: probe.answer(b"\xff" * 9), "garbled"),
    ],
)
def test_ds18b20_gives_no_bad_reading_and_recovers(devices, fault, advice):
    probe, thermometer = Ds18b20(devices), open_thermometer("ds18b20")
    probe.measure(37)
    assert thermometer.read() == 37
    fault(probe)
    with pytest.raises(DeviceError, match=advice):
        thermometer.read()
    probe.measure(38)
    assert thermometer.read() == 38


def test_ds18b20_never_guesses_between_probes(devices):
    Ds18b20(devices, "28-00000000000a").measure(21)
    Ds18b20(devices, "28-00000000000b").measure(37)
    assert open_thermometer("ds18b20:28-00000000000B").read() == 37
    for spec in ("ds18b20", "ds18b20:00000000000c"):
        [check] = open_thermometer(spec).check()
        assert not check.ok and "28-00000000000a" in check.text


def test_ds18b20_at_9_bits_has_three_undefined_ones(devices):
    pad = bytes.fromhex("57024b461fff1010")
    Ds18b20(devices).answer(pad + bytes([dallas_crc(pad)]))
    assert open_thermometer("ds18b20").read() == 37


def test_ds18b20_names_the_overlay(devices):
    devices.rmdir()
    assert "dtoverlay=w1-gpio" in open_thermometer("ds18b20").check()[0].text


@pytest.mark.parametrize("left_in", [Max30205.SHUTDOWN, Max30205.EXTENDED])
def test_max30205_is_put_right_at_start_and_later(chip, left_in):
    thermometer = open_thermometer("max30205")
    assert chip.handles == 0
    for celsius in (37.25, 39.5):
        chip.configuration, chip.celsius = left_in, celsius
        chip.sleep(1)
        assert thermometer.read() == celsius
    thermometer.close()
    assert chip.handles == 0


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("error", errno.EREMOTEIO, "no MAX30205 at 0x48"),
        ("error", errno.ETIMEDOUT, "stuck"),
        ("error", errno.EACCES, "group i2c"),
        ("stuck_at", 0x00, "SDA"),
        ("stuck_at", 0xFF, "SDA"),
    ],
)
def test_max30205_gives_no_bad_reading_and_recovers(chip, name, value, advice):
    thermometer = open_thermometer("max30205")
    setattr(chip, name, value)
    with pytest.raises(DeviceError, match=advice):
        thermometer.read()
    setattr(chip, name, None)
    assert (thermometer.read(), chip.handles) == (37.25, 1)


def test_max30205_takes_its_bus_and_address(chip):
    chip.address = 0x49
    assert open_thermometer("max30205?address=0x49").read() == 37.25
    assert "an overlay for I2C3" in open_thermometer("max30205?bus=3").check()[0].text


def test_pins():
    assert set(open_thermometer("max30205").pins) == {2, 3}
    assert set(open_thermometer("ds18b20?pin=17").pins) == {17}


@pytest.mark.parametrize(
    "spec",
    ["", "lm35", "ds18b20:../x", "ds18b20?pin=40", "max30205:1", "max30205?address=48", "max30205?bus=x"],
)
def test_bad_specs_are_refused(spec):
    with pytest.raises(BedsideError) as caught:
        open_thermometer(spec)
    assert not isinstance(caught.value, DeviceError)
