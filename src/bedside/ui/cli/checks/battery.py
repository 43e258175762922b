"""The battery's gauge answers, and the battery is not low."""

from contextlib import closing

from bedside.appliance.config import Settings
from bedside.appliance.supervisor.battery import LOW_PERCENT
from bedside.drivers.battery import open_gauge
from bedside.drivers.device import Check
from bedside.ui.cli.checks import PartCheck

_STATES = {True: "on outside power: connect nobody", False: "not charging", None: "it cannot tell charging"}


def _check(settings: Settings) -> list[Check]:
    if (gauge := open_gauge(settings.battery)) is None:
        return []
    with closing(gauge):
        charge = gauge.read()
    volts = "" if charge.cell_v is None else f" at {charge.cell_v:.2f} V a cell"
    low = charge.percent <= LOW_PERCENT and not charge.charging
    text = f"{charge.percent:.0f} %{volts}; {'charge it' if low else _STATES[charge.charging]}"
    return [Check("battery", not low, text)]


CHECK = PartCheck("battery", 85, _check, drives_pins=True)
