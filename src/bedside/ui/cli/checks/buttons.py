"""No button is stuck down."""

from contextlib import closing

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.drivers.gpio import open_gpio
from bedside.drivers.panel.controls import Buttons
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    if not settings.buttons:
        return []
    with closing(Buttons(open_gpio(settings.gpio), settings.buttons)) as buttons:
        down = [name for name, closed in buttons.closed().items() if closed]
    faults = [
        Check("buttons", False, f"{name} is down: check GPIO{settings.buttons[name]} for a short to ground")
        for name in down
    ]
    return faults or [Check("buttons", True, f"{', '.join(settings.buttons)}: none is down")]


CHECK = PartCheck("buttons", 60, _check, drives_pins=True)
