"""The source opens, and a live one delivers a signal."""

from contextlib import closing

from bedside.appliance.config import Settings
from bedside.drivers.device import Check, LiveSource
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    if settings.source is None:
        raise BedsideError("there is none; give --source, or --config with a file that names one")
    source = open_source(settings.source, leads=settings.lead, rate_hz=settings.rate, units=settings.units)
    with closing(source):
        info = source.info
        text = f"{', '.join(channel.name for channel in info.channels)} at {info.rate_hz:g} Hz"
        opened = Check("source", True, f"{'DEMO: ' * info.demo}{text}")
        if isinstance(source, LiveSource):
            if settings.speed != 1:
                raise BedsideError("it is live and sets its own pace; leave out speed")
            return [Check("source", True, f"set up for {opened.text}"), *source.check()]
        if next(source.blocks(round(info.rate_hz)), None) is None:
            raise BedsideError(f"{settings.source} holds no samples; give another")
        return [opened]


CHECK = PartCheck("source", 20, _check, drives_pins=True)
