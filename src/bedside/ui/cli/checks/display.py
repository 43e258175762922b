"""The display lights up in the right colours, and its touch panel or keyboard is found."""

import time
from contextlib import closing

import pygame

from bedside.appliance.config import Settings
from bedside.appliance.supervisor.messages import display_request
from bedside.drivers.device import Check
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.framebuffer import Framebuffer
from bedside.drivers.panel.lcd import Lcd
from bedside.drivers.panel.oled import Oled
from bedside.ui.cli.checks import PartCheck
from bedside.ui.screen import fonts, theme

_SHOW_S = 2.0  # for the builder to read
_BARS = {"RED": (255, 0, 0), "GREEN": (0, 200, 0), "BLUE": (0, 0, 255), "BLACK": (0, 0, 0)}
_UNSEEN = " (on SPI, a missing display cannot be told from one that works)"


def _check(settings: Settings) -> list[Check]:
    if settings.display == "none":
        return []
    with closing(plan_display(display_request(settings)).open()) as display:
        display.inputs(time.monotonic())
        display.surface.fill("white")
        if not isinstance(display, Oled):
            _draw_bars(display.surface)
        display.show([display.surface.get_rect()], time.monotonic())
        time.sleep(_SHOW_S)
        size = "{}x{}".format(*(display.size_px if isinstance(display, Lcd) else display.surface.get_size()))
        if isinstance(display, Oled):
            return [
                Check("display", True, f"{size}; it should have lit up white{_UNSEEN * display.wiring.spi}")
            ]
        text = f"{size}; it should have shown four bars, each in the colour that it names"
        if isinstance(display, Lcd):
            return [
                Check("display", True, f"{text}, or else try bgr and invert{_UNSEEN}"),
                *_check_touch(display),
            ]
        return [
            Check("display", True, text),
            *(_check_fb(display) if isinstance(display, Framebuffer) else ()),
        ]


def _draw_bars(surface: pygame.Surface) -> None:
    """An alarm's priority is told by its colour, so red must be red."""
    width, height = surface.get_width(), -(-surface.get_height() // len(_BARS))
    for place, (name, colour) in enumerate(_BARS.items()):
        bar = surface.fill(colour, (0, place * height, width, height))
        picture = fonts.fitted(name, height // 2, True, theme.WHITE, width)[0]
        surface.blit(picture, picture.get_rect(center=bar.center))


def _check_touch(display: Lcd) -> list[Check]:
    fault = display.input_fault
    return [Check("input", not fault, fault or "the XPT2046 answers")] if display.has_touch else []


def _check_fb(display: Framebuffer) -> list[Check]:
    checks = []
    if not display.cursor_hidden:
        checks.append(Check("display", False, "the console's cursor shows: add this user to the group tty"))
    if devices := display.devices:
        none = "no touch panel or keyboard: check its cable, or set display to fb?input=false"
        found = ", ".join(devices.names)
        checks.append(Check("input", bool(found), found or devices.fault or none))
    return checks


CHECK = PartCheck("display", 50, _check, drives_pins=True)
