"""On a Pi, something keeps the date. On the SD image, the radio has started."""

import time
from collections.abc import Iterator

from bedside.appliance.config import Settings
from bedside.drivers import board
from bedside.drivers.device import Check
from bedside.drivers.host import clock
from bedside.drivers.host.wifi import wifi_fault
from bedside.ui.cli.checks import PartCheck

_SOURCES = {"network": "from a time server", "chip": "from the clock chip", "hand": "as set by hand"}
_SET_IT = "set it under Menu, Unit"


def _check(settings: Settings) -> Iterator[Check]:
    if fault := wifi_fault():
        yield Check("Wi-Fi", False, fault)
    if not (board.model() or "").startswith("Raspberry Pi"):
        return
    now, chip = time.strftime("%Y-%m-%d %H:%M %Z"), clock.chip_name()
    if source := clock.date_source():
        yield Check("clock", True, f"{now}, {_SOURCES[source]}; the clock chip is {chip or 'not fitted'}")
    elif chip:
        yield Check("clock", False, f"the clock chip {chip} has lost the date: check its cell, and {_SET_IT}")
    else:
        yield Check(
            "clock", True, f"{now} may be wrong, with no time server or DS3231: {_SET_IT} at each start"
        )


CHECK = PartCheck("clock", 86, _check)
