"""No GPIO may have two purposes."""

from contextlib import ExitStack, suppress

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.drivers.oximeter import open_oximeter
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import open_thermometer
from bedside.errors import BedsideError
from bedside.ui.cli._parts import claimed_pins
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    source = thermometer = oximeter = None
    with ExitStack() as stack:
        with suppress(BedsideError):  # these have checks of their own
            if settings.source:
                source = open_source(settings.source, rate_hz=settings.rate, units=settings.units)
                stack.callback(source.close)
        with suppress(BedsideError):
            thermometer = open_thermometer(settings.thermometer) if settings.thermometer else None
        with suppress(BedsideError):
            oximeter = open_oximeter(settings.oximeter) if settings.oximeter else None
        pins = ", ".join(map(str, sorted(claimed_pins(settings, source, thermometer, oximeter))))
    return [Check("pins", True, f"GPIO {pins}: none is claimed twice" if pins else "no GPIO is used")]


CHECK = PartCheck("pins", 10, _check)
