"""The screen's process on models of its displays, and the supervisor's view of it."""

import errno
import socket

import pytest

from bedside.appliance.commands import Acknowledge, SetLimits
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Alive, FromScreen, NoScreen, Press, ToScreen
from bedside.appliance.supervisor.screen_link import ScreenLink
from bedside.appliance.wire import Wire
from bedside.ui.screen import PROGRAM, theme
from bedside.ui.screen.process import _Process
from tests.chips.linux_panel import XRGB, EventDevice, Kernel, Screen
from tests.chips.oled import OledModule
from tests.ui.screen.rig import Rig

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:luma")


class Bench:
    def __init__(self, display):
        self.rig, (ours, theirs) = Rig(display=display), socket.socketpair()
        self._wire = Wire(ours, FromScreen)
        self.process = _Process(Wire(theirs, ToScreen), self.rig.setup, 0)

    def step(self, seconds, *keys):
        update = self.rig.advance(seconds)
        self.process.step([update, *map(Press, keys)], self.rig.now)
        return self._wire.receive()


def test_a_framebuffer_that_comes_late_is_worked_by_touch_keys_and_buttons(monkeypatch, tmp_path):
    kernel = Kernel(monkeypatch, tmp_path)
    bench = Bench(f"fb:{tmp_path}/fb1")
    assert bench.step(5) == [
        NoScreen(f"no screen at {tmp_path}/fb1: check its cable, and restart the Pi with it on")
    ]
    screen = kernel.plug("fb1", Screen(800, 480, 32, XRGB))
    panel = kernel.plug("input/event0", EventDevice(((0, 799), (0, 479))))
    keys = kernel.plug("input/event1", EventDevice())
    assert bench.step(2) == [Alive()]
    assert (screen.glass()[100:240, 45:570, 1] > theme.ECG[1] / 2).any(axis=0).mean() > 0.9  # the last 5 s
    keys.type("a")
    panel.tap(690, 130)  # the heart rate, which opens its high limit
    assert bench.step(0.04) == [Acknowledge()]
    pressed = [bench.step(0.04, *["tab"] * 19, "return")]  # from the close button, over tabs and limits, to +
    assert [(type(sent), sent.limits.hr_high) for (sent,) in pressed] == [(SetLimits, 125)]
    panel.path.unlink()
    assert bench.step(1) == [Alive("the touch panel is gone: check its cable")]
    bench.process.close()


def test_the_process_asks_for_samples_as_soon_as_the_spectrum_opens(monkeypatch, tmp_path):
    Kernel(monkeypatch, tmp_path).plug("fb1", Screen(800, 480, 32, XRGB))
    bench = Bench(f"fb:{tmp_path}/fb1")
    assert bench.step(2) == [Alive()]
    assert bench.step(0.04, "s") == [Alive(raw_channel=0)]
    assert bench.step(0.04, "s") == [Alive()]
    bench.process.close()


def test_an_oled_that_is_unplugged_comes_back(monkeypatch):
    module, bench = OledModule("sh1106").on_i2c(monkeypatch), Bench("oled:sh1106")
    assert bench.step(5) == [Alive()]
    module.error = errno.EREMOTEIO
    assert bench.step(1) == [NoScreen("no OLED at 0x3c: check its power, SDA and SCL")]
    module.error = None
    module.power_on()
    assert bench.step(2) == [Alive()]
    assert module.glass()[4:78, 11:54].any(axis=1).sum() == 69  # the trace, less its erase bar


def test_a_missing_display_is_a_fault_with_its_reason_and_its_process_stays(tmp_path):
    rig = Rig(display=f"fb:{tmp_path}/fb0")
    link = ScreenLink(PROGRAM, rig.setup, 0)
    try:
        link.wait(60, 0)
        link.show(rig.advance(1), Memory(), rig.now)
        link.poll(0)
        assert (link.failed, link.fault.startswith(f"no screen at {tmp_path}/fb0")) == (False, True)
    finally:
        assert not link.close()


def test_a_measured_width_makes_the_millimetres_true_and_the_note_shows():
    rig = Rig(screen_width_mm=160, gain_mm_mv=10)
    update = rig.advance(3)
    rig.screen.update(type(update)([], True, "-61 dBm, 2 % lost"), rig.now)
    assert "-61 dBm, 2 % lost" in rig.texts()
    style = rig.screen._lanes._lanes[0].style
    assert (style.px_per_s, style.scale.px_per_unit) == (125, 50)  # 5 pixels a millimetre
