"""The thermometer gives a reading."""

from contextlib import closing

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.drivers.thermometers import open_thermometer
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    if settings.thermometer is None:
        return []
    with closing(open_thermometer(settings.thermometer)) as thermometer:
        return thermometer.check()


CHECK = PartCheck("thermometer", 30, _check)
