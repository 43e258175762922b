import errno
import sys

import numpy as np
import pygame
import pytest

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.displays import DisplayRequest, plan_display
from bedside.errors import BedsideError
from tests.chips.oled import OledModule
from tests.chips.pins import PinHeader

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:luma")

PICTURE = np.random.default_rng(2).random((128, 64)) > 0.5


def plan(spec, gpio="gpiod"):
    return plan_display(DisplayRequest(spec, "", (800, 480), (480, 320), False, gpio))


def showing(spec, gpio="gpiod"):
    display = plan(spec, gpio).open()
    pygame.surfarray.blit_array(display.surface, PICTURE * np.uint32(0xFFFFFF))
    display.show([display.surface.get_rect()], 0)
    return display


@pytest.mark.parametrize("chip", ["ssd1306", "sh1106"])
@pytest.mark.parametrize("bus", ["i2c", "gpiod", "rpi"])
def test_the_picture_reaches_the_glass_also_after_a_loss_of_power(monkeypatch, tmp_path, chip, bus):
    module, board = OledModule(chip), PinHeader().install(monkeypatch, tmp_path)
    if bus == "i2c":
        module.on_i2c(monkeypatch, 0x3D)
        display = showing(f"oled:{chip}?address=0x3d")
    else:
        module.on_spi(monkeypatch, board, (1, 0), dc=23)
        display = showing(f"oled:{chip}?spi=1&dc=23", bus)
    assert (module.glass() == PICTURE).all()
    sent = module.data_bytes
    display.show([], 0.5)
    assert module.data_bytes == sent
    module.power_on()
    display.show([], 1)
    assert (module.glass() == PICTURE).all()
    display.close()
    assert (module.glass().any(), module.handles, board.taken) == (False, 0, set())


def test_upside_down_and_the_wrong_chip(monkeypatch):
    module = OledModule("ssd1306").on_i2c(monkeypatch)
    showing("oled?rotate=180")
    assert (module.glass() == PICTURE[::-1, ::-1]).all()
    module = OledModule("sh1106").on_i2c(monkeypatch)
    showing("oled:ssd1306")
    assert (module.glass() == PICTURE).mean() < 0.6


@pytest.mark.parametrize(
    ("number", "advice"), [(errno.EREMOTEIO, "no OLED at 0x3c"), (errno.ETIMEDOUT, "stuck")]
)
def test_a_failure_says_what_to_check(monkeypatch, number, advice):
    module = OledModule("ssd1306").on_i2c(monkeypatch)
    display = showing("oled")
    module.error = number
    with pytest.raises(DeviceError, match=advice):
        display.show([], 1)
    display.close()
    with pytest.raises(DeviceError, match=advice):
        showing("oled")
    assert module.handles == 0


def test_a_missing_bus_or_library(monkeypatch, tmp_path):
    board = PinHeader().install(monkeypatch, tmp_path)
    OledModule("ssd1306").on_i2c(monkeypatch).on_spi(monkeypatch, board)
    for spec, advice in (("oled?i2c=0", "an overlay for I2C0"), ("oled?spi=1", "dtoverlay=spi1-1cs")):
        with pytest.raises(DeviceError, match=advice):
            showing(spec)
    assert board.taken == set()
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(DeviceError, match=r'spidev is missing: run pip install "\.\[pi\]"'):
        showing("oled?spi=0")


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("oled:ssd1309", "give oled:ssd1306 or"),
        ("oled?spi=0&address=0x3c", "choose one bus"),
        ("oled?rotate=90", "give 0 or 180"),
        ("oled?i2c=-1", "count from 0"),
        ("fb?rotat=90", "did you mean rotate"),
    ],
)
def test_bad_options(spec, advice):
    with pytest.raises(BedsideError, match=advice):
        plan(spec)


@pytest.mark.parametrize("chip", ["ssd1306", "sh1106"])
def test_night_mode_lowers_the_contrast_and_outlasts_the_repeated_set_up(monkeypatch, chip):
    module = OledModule(chip).on_i2c(monkeypatch)
    display, contrasts = showing(f"oled:{chip}"), []
    [day] = module._set[0x81]
    for now, night in ((0.1, True), (5, True), (5.1, False)):
        display.dim(night)
        display.show([], now)
        contrasts += module._set[0x81]
    assert (contrasts, (module.glass() == PICTURE).all()) == ([1, 1, day], True)
    assert day > 100
