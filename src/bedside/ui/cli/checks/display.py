"""The display lights up, and its touch panel or keyboard is found."""

import time
from contextlib import closing

from bedside.appliance.config import Settings
from bedside.appliance.supervisor.messages import display_request
from bedside.drivers.device import Check
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.framebuffer import Framebuffer
from bedside.drivers.panel.oled import Oled
from bedside.ui.cli.checks import PartCheck

_SHOW_S = 0.5  # for the builder to see


def _check(settings: Settings) -> list[Check]:
    if settings.display == "none":
        return []
    with closing(plan_display(display_request(settings)).open()) as display:
        display.inputs(time.monotonic())
        display.show([display.surface.fill("white")], time.monotonic())
        time.sleep(_SHOW_S)
        text = "{}x{}; it should have lit up white".format(*display.surface.get_size())
        if isinstance(display, Oled):
            text += " (on SPI, a missing OLED cannot be told from one that works)" * display.wiring.spi
        return [
            Check("display", True, text),
            *(_check_fb(display) if isinstance(display, Framebuffer) else ()),
        ]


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
