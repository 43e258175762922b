import numpy as np
import pygame
import pytest

from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import claim_pins
from bedside.drivers.panel.display import LongTouch, Touch
from bedside.drivers.panel.displays import DisplayRequest, plan_display
from bedside.drivers.panel.lcd_chips import CHIPS
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from tests.chips.lcd import LcdModule
from tests.chips.pins import PinHeader


@pytest.fixture
def board(monkeypatch, tmp_path):
    return PinHeader().install(monkeypatch, tmp_path)


@pytest.fixture
def module(monkeypatch, board):
    return LcdModule(monkeypatch, board, "ili9488")


def planned(spec):
    return plan_display(DisplayRequest(f"lcd:{spec}", "", (800, 480), (480, 320), False, "gpiod"))


def show_noise(display, now=0):
    picture = np.random.default_rng(1).integers(0, 256, (*display.surface.get_size(), 3))
    pygame.surfarray.blit_array(display.surface, picture)
    display.show([display.surface.get_rect()], now)
    return picture.swapaxes(0, 1)


@pytest.mark.parametrize("chip", [chip for chip in CHIPS if chip != "ili9341"])
@pytest.mark.parametrize("rotate", [0, 180])
def test_the_picture_reaches_the_glass_and_leaves_it_at_the_end(monkeypatch, board, chip, rotate):
    module = LcdModule(monkeypatch, board, chip, bus=0 if "hat" in chip else 1)
    display = planned(f"{chip}?rotate={rotate}").open()
    assert not module.glass().any()
    picture = np.rot90(show_noise(display), rotate // 90)
    assert np.abs(module.glass() - picture).max() <= 7
    display.close()
    assert (module.glass() == 255).all()
    assert (module.handles, board.taken) == (0, set())


def test_a_small_panel_gets_the_whole_picture_and_each_later_change(monkeypatch, board):
    module = LcdModule(monkeypatch, board, "ili9341")
    display = planned("ili9341").open()
    assert display.surface.get_size() == (480, 360)
    for rect in ((0, 0, 7, 5), (101, 77, 1, 200), (470, 350, 10, 10)):
        display.show([display.surface.fill("red", rect)], 0)
    whole = pygame.surfarray.array3d(pygame.transform.smoothscale(display.surface, (320, 240)))
    assert np.abs(module.glass() - whole.swapaxes(0, 1)).max() <= 7
    assert module.glass()[-1, -1, 0] > 240


def test_only_pixels_that_differ_are_sent(module):
    display = planned("ili9488").open()
    module.glass()
    before = module.pixel_bytes
    display.surface.fill("green", (10, 40, 2, 10))
    display.surface.fill("green", (400, 45, 3, 3))
    display.show([display.surface.get_rect()], 0)
    assert (module.glass()[:, :, 1] > 0).sum() == 29
    assert module.pixel_bytes - before == 3 * 29


def test_a_panel_that_lost_power_comes_back_by_itself(module):
    display = planned("ili9488").open()
    picture = show_noise(display)
    module.power_on()
    for now in np.arange(0, 17, 0.04):
        display.show([], now)
    assert np.abs(module.glass() - picture).max() <= 3


def test_a_press_counts_once_and_a_long_one_is_told(module):
    display = planned("ili9488").open()
    assert (display.inputs(0), display.input_fault) == ([], None)
    module.touch.finger, module.touch.jitter = (1024, 3072), 400  # it is still landing
    assert display.inputs(1) == []
    module.touch.jitter = 0
    assert [display.inputs(now) for now in (2, 3, 7, 8)] == [[Touch(359, 80)], [], [LongTouch()], []]
    module.touch.finger = None
    assert display.inputs(9) == []
    module.touch.finger = (0, 0)
    assert display.inputs(10) == [Touch(0, 0)]


@pytest.mark.parametrize("level", [0, 1])
def test_a_loose_wire_is_a_fault_and_no_touch(module, level):
    display = planned("ili9488").open()
    module.touch.line = level
    assert display.inputs(0) == []
    assert "does not answer" in display.input_fault
    module.touch.line = None
    assert (display.inputs(3), display.input_fault) == ([], None)


def test_a_missing_overlay_is_named_and_the_picture_needs_no_touch(module, board):
    module.selects = {0}
    display = planned("ili9488").open()
    display.inputs(0)
    assert "spi1-2cs,cs1_pin=16" in display.input_fault
    display.close()
    module.selects = set()
    with pytest.raises(DeviceError, match=r"no /dev/spidev1\.0"):
        planned("ili9488").open()
    assert (module.handles, board.taken) == (0, set())


@pytest.mark.parametrize("source", ["ads1292r", "mcp3008?lo_plus=22&lo_minus=23"])
def test_it_leaves_the_converter_its_pins_and_never_shares_its_bus(source):
    pins = open_source(source).pins
    assert len(claim_pins(pins, *planned("st7796").claims)) == len(pins) + 7
    with pytest.raises(BedsideError, match="the display's SPI0 bus"):
        claim_pins(pins, *planned("ili9486-hat").claims)


@pytest.mark.parametrize(
    ("spec", "advice"), [("", "choose from ili9341"), ("st7796?mhz=nan", "give 1 to 62")]
)
def test_a_wrong_setting_is_named(spec, advice):
    with pytest.raises(BedsideError, match=advice):
        planned(spec)
