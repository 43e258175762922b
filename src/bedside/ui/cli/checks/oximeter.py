"""The oximeter answers, and gives a reading."""

from contextlib import closing

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.drivers.oximeter import open_oximeter
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    if settings.oximeter is None:
        return []
    with closing(open_oximeter(settings.oximeter)) as oximeter:
        return oximeter.check()


CHECK = PartCheck("oximeter", 25, _check, drives_pins=True)
