"""Each colour of the lamp is lit in turn."""

import time
from contextlib import closing

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.drivers.gpio import open_gpio
from bedside.drivers.panel.controls import Switches
from bedside.ui.cli.checks import PartCheck

_SHOW_S = 0.5  # for the builder to see


def _check(settings: Settings) -> list[Check]:
    if not settings.lamp:
        return []
    pins = list(dict.fromkeys(settings.lamp.values()))
    with closing(Switches(open_gpio(settings.gpio), pins, "lamp")) as lamp:
        for pin in pins:
            lamp.set([pin])
            time.sleep(_SHOW_S)
    return [Check("lamp", True, f"it should have lit, on GPIO {', then '.join(map(str, pins))}")]


CHECK = PartCheck("lamp", 70, _check, drives_pins=True)
