"""From the setting `display` to a Display."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from bedside.drivers.gpio import Backend
from bedside.drivers.panel.display import Display
from bedside.drivers.panel.framebuffer import Framebuffer, FramebufferOptions
from bedside.drivers.panel.lcd import Lcd, LcdWiring
from bedside.drivers.panel.oled import Oled, OledWiring
from bedside.drivers.panel.window import Window
from bedside.drivers.spec import parse_spec


@dataclass(frozen=True)
class DisplayRequest:
    spec: str  # window, fb[:PATH][?options], lcd:CHIP[?options] or oled[:CHIP][?options]
    title: str
    size_px: tuple[int, int]  # of a window
    least_px: tuple[int, int]
    fullscreen: bool
    gpio: Backend

    @property
    def kind(self) -> str:
        spec = parse_spec(self.spec)
        return spec.scheme if spec else ""


@dataclass(frozen=True)
class DisplayPlan:
    open: Callable[[], Display]
    claims: Sequence[Mapping[int, str]] = ()  # GPIOs
    needs_calibration: bool = False  # its touch panel is useless until it has had one


def plan_display(request: DisplayRequest) -> DisplayPlan:
    """Check the options. No device is touched."""
    spec = parse_spec(request.spec)
    if spec and spec.scheme == "fb":
        options = spec.options(FramebufferOptions)
        return DisplayPlan(partial(Framebuffer, spec.target or "/dev/fb0", options, request.least_px))
    if spec and spec.scheme == "lcd":
        lcd = LcdWiring.of(spec)
        return DisplayPlan(partial(Lcd, lcd, request.gpio, request.least_px), lcd.claims, lcd.options.touch)
    if spec and spec.scheme == "oled":
        wiring = OledWiring.of(spec)
        return DisplayPlan(partial(Oled, wiring, request.gpio), wiring.claims)
    return DisplayPlan(partial(Window, request.title, request.size_px, request.fullscreen))
