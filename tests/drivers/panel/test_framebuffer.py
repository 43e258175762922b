import os

import numpy as np
import pygame
import pytest

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.display import CloseRequest, Key, LongTouch, Touch
from bedside.drivers.panel.displays import DisplayRequest, plan_display
from tests.chips import linux_panel as linux
from tests.chips.linux_panel import EventDevice, Kernel, Screen

AXES = ((200, 3800), (100, 900))


@pytest.fixture
def kernel(monkeypatch, tmp_path):
    return Kernel(monkeypatch, tmp_path)


def opened(kernel, query=""):
    spec = f"fb:{kernel.folder}/fb0?{query}"
    return plan_display(DisplayRequest(spec, "", (800, 480), (480, 320), False, "gpiod")).open()


@pytest.mark.parametrize(("bits", "layout"), [(16, linux.RGB565), (32, linux.XRGB), (32, linux.ABGR)])
def test_the_picture_reaches_the_glass_and_only_what_changed_is_written(kernel, bits, layout):
    screen = kernel.plug("fb0", Screen(bits=bits, layout=layout))
    display = opened(kernel)
    picture = np.random.default_rng(1).integers(0, 256, (480, 320, 3))
    pygame.surfarray.blit_array(display.surface, picture)
    display.show([display.surface.get_rect()], 0)
    before = screen.glass()
    assert np.abs(before - picture.swapaxes(0, 1)).max() <= (8 if bits == 16 else 0)
    display.surface.fill((255, 0, 0))
    display.show([pygame.Rect(470, 10, 10, 5)], 0)
    before[10:15, 470:] = (255, 0, 0)
    assert (screen.glass() == before).all()
    display.close()
    assert not screen.glass().any()


@pytest.mark.parametrize(("rotate", "corner"), [(0, (0, 0)), (90, (0, -1)), (180, (-1, -1)), (270, (-1, 0))])
def test_a_finger_lands_on_what_it_sees_at_any_rotation(kernel, rotate, corner):
    screen = kernel.plug("fb0", Screen(*((320, 480) if rotate % 180 else (480, 320))))
    panel = kernel.plug("input/event3", EventDevice(AXES))
    display = opened(kernel, f"rotate={rotate}")
    display.surface.set_at((0, 0), (255, 0, 0))
    display.surface.set_at((400, 50), (0, 255, 0))
    display.show([display.surface.get_rect()], 0)
    assert screen.glass()[corner].tolist() == [255, 0, 0]
    ((row, column),) = np.argwhere(screen.glass()[:, :, 1])
    assert display.inputs(0) == []
    for _ in range(2):  # the second touch comes without coordinates
        panel.tap(
            round(200 + 3600 * column / (screen.width - 1)), round(100 + 800 * row / (screen.height - 1))
        )
    assert display.inputs(0) == [Touch(400, 50)] * 2


def test_a_panel_that_is_mounted_otherwise(kernel):
    kernel.plug("fb0", Screen())
    panel = kernel.plug("input/event0", EventDevice(AXES))
    display = opened(kernel, "swap_xy=true&invert_y=true")
    panel.tap(0, 300)  # beyond the range, as resistive panels do at their edges
    assert display.inputs(0) == [Touch(120, 319)]


def test_a_finger_that_stays_down_is_told_once(kernel):
    kernel.plug("fb0", Screen())
    panel, display = kernel.plug("input/event0", EventDevice(AXES)), opened(kernel)
    panel.tap(200, 100)
    assert (display.inputs(0), display.inputs(9)) == ([Touch(0, 0)], [])
    panel.report((linux.EV_KEY, linux.BTN_TOUCH, 1))
    assert [display.inputs(now) for now in (10, 14, 15, 16)] == [[Touch(0, 0)], [], [LongTouch()], []]


def test_keys_an_overflow_and_a_touchpad(kernel):
    kernel.plug("fb0", Screen())
    display = opened(kernel)
    display.inputs(0)
    keys = kernel.plug("input/event1", EventDevice())
    kernel.plug("input/event2", EventDevice(AXES, pointer=True)).tap(500, 500)
    for chord in (["a"], ["shift", "tab"], ["tab"], ["enter"], ["ctrl", "a"], ["ctrl", "q"]):
        keys.type(*chord)
    keys.report((linux.EV_KEY, 29, 1), (linux.EV_SYN, linux.SYN_DROPPED, 0), (linux.EV_KEY, 30, 1))
    keys.type("q")  # the release of Ctrl was lost, and this must not stop the monitor
    expected = [Key("a", "a"), Key("shift+tab"), Key("tab"), Key("return"), CloseRequest(), Key("q", "q")]
    assert (display.inputs(1), keys.grabbed) == (expected, True)


def test_an_unplugged_touch_panel_is_a_fault_until_it_is_back(kernel):
    kernel.plug("fb0", Screen())
    panel, display = kernel.plug("input/event0", EventDevice(AXES)), opened(kernel)
    assert (display.inputs(0), display.input_fault) == ([], None)
    panel.path.unlink()
    assert (display.inputs(0.1), display.input_fault) == ([], "the touch panel is gone: check its cable")
    kernel.plug("input/event1", EventDevice(AXES)).tap(3800, 100)
    assert (display.inputs(1), display.input_fault) == ([Touch(479, 0)], None)


@pytest.mark.parametrize("privileged", [True, False])
def test_the_cursor_is_hidden_and_restored_and_nothing_stays_open(kernel, privileged):
    kernel.plug("fb0", Screen())
    kernel.plug("input/event0", EventDevice())
    kernel.console.privileged, files = privileged, len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    display = opened(kernel)
    display.inputs(0)
    assert (kernel.console.cursor, kernel.console.mode) == (False, int(privileged))
    display.close()
    assert kernel.console.cursor
    assert len(os.listdir("/proc/self/fd")) <= files  # noqa: PTH208


@pytest.mark.parametrize(
    ("screen", "advice"),
    [
        (None, "check its cable"),
        (Screen(bits=24), "set 16 or 32"),
        (Screen(320, 480), "option rotate"),
        (Screen(320, 240), "480x320 is the least"),
    ],
)
def test_what_cannot_be_used_says_why(kernel, screen, advice):
    if screen:
        kernel.plug("fb0", screen)
    with pytest.raises(DeviceError, match=advice):
        opened(kernel)


def test_a_screen_that_goes_is_noticed_within_a_second(kernel):
    screen = kernel.plug("fb0", Screen())
    display = opened(kernel)
    display.show([], 0)
    screen.path.unlink()
    with pytest.raises(DeviceError, match="check its cable"):
        display.show([], 1)
    display.close()
