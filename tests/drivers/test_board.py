"""Each message names what works on the system that shows it."""

import errno
import re
from contextlib import closing
from pathlib import Path

import pytest
import serial

from bedside.drivers import board
from bedside.drivers.link import Port
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import _ds18b20, open_thermometer
from tests.chips.bench import Bench

REPO = Path(__file__).parents[2]
IMAGE = REPO / "deploy" / "image"
PI_5 = {"sys/firmware/devicetree/base/compatible": "raspberrypi,5-model-b\0brcm,bcm2712\0"}


@pytest.fixture
def system(tmp_path, monkeypatch):
    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(board, "ROOT", tmp_path)
    return make


def port_fault(monkeypatch, path, number=errno.ENOENT):
    def refuse(name, *_, **__):
        raise serial.SerialException(number, name)

    monkeypatch.setattr(serial, "Serial", refuse)
    with closing(Port(path, 115200)) as port:
        port.read(0)
        return port.fault


def test_the_images_advice_names_lines_of_its_own_config(monkeypatch):
    monkeypatch.setattr(board, "ROOT", IMAGE / "files")
    config = (IMAGE / "boot" / "config.txt").read_text()
    for bus in board.BUS_LINES:
        line, overlay = re.search(r"(dtoverlay=(\S+))", board.bus_advice(bus)).groups()
        assert re.search(rf"(?m)^#?{line}$", config) and (IMAGE / "overlays" / f"{overlay}.dts").exists()
    assert "has no SPI4" in board.bus_advice("spi4") and "pip" not in board.install_advice("pi")


def test_no_driver_words_that_advice_by_itself():
    sources = [path for path in (REPO / "src").rglob("*.py") if path.name != "board.py"]
    assert [
        path.name for path in sources if re.search(r"dtparam=|dtoverlay=(?!bedside)", path.read_text())
    ] == []


@pytest.mark.parametrize(
    ("files", "lines"),
    [
        ({}, ["dtparam=spi=on", "dtoverlay=w1-gpio", "enable_uart=1"]),
        (PI_5, ["dtparam=spi=on", "dtoverlay=w1-gpio", "dtparam=uart0=on"]),
        ({board.IMAGE_MARK: ""}, ["=bedside-spi0", "=bedside-w1", "=bedside-uart"]),
    ],
)
def test_a_bus_that_is_off_names_this_systems_line(system, monkeypatch, tmp_path, files, lines):
    system(files)
    monkeypatch.setattr(_ds18b20, "W1_DEVICES", tmp_path / "none")
    bench = Bench(monkeypatch, tmp_path)
    source = bench.open("mcp3008")
    bench.spi.chips.clear()
    faults = [source.check()[0].text, open_thermometer("ds18b20").check()[0].text]
    for fault, line in zip([*faults, port_fault(monkeypatch, "/dev/serial0")], lines, strict=True):
        assert line in fault


def test_serial0_is_the_header_on_a_pi_5_too(system, monkeypatch):
    assert port_fault(monkeypatch, "/dev/serial0").startswith("no /dev/serial0:")
    system(PI_5)
    assert port_fault(monkeypatch, "/dev/serial0").startswith("no /dev/ttyAMA0:")
    assert set(Port("/dev/serial0", 9600).pins) == {14, 15} and not Port("/dev/ttyAMA10", 9600).pins


def test_a_port_with_the_login_console_is_named_as_such(system, monkeypatch):
    assert "dialout" in port_fault(monkeypatch, "/dev/ttyAMA0", errno.EACCES)
    system({"sys/class/tty/console/active": "ttyAMA0 tty1\n"})
    assert "login console" in port_fault(monkeypatch, "/dev/ttyAMA0", errno.EACCES)


def test_a_pi_5_takes_an_ads1292_on_spi1(system):
    system(PI_5)
    assert open_source("ads1292r?bus=1").pins[18] == "SPI1 CE0"
