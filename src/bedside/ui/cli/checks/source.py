"""The source opens, and a live one delivers a signal."""

from contextlib import closing
from dataclasses import replace

from bedside.appliance.config import Settings
from bedside.drivers.device import Check, LiveSource
from bedside.drivers.sources import names_a_device, open_source
from bedside.errors import BedsideError
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    if settings.source is None and settings.oximeter:
        return [Check("source", True, "there is none: only the oximeter is monitored, and no ECG")]
    if settings.source is None:
        raise BedsideError("there is none; give --source, or --config with a file that names one")
    try:
        checks = _try(settings, settings.source)
    except BedsideError as error:
        checks = [Check("source", False, str(error))]
    if names_a_device(settings.source):
        return checks
    # A recording's name, its labels and a complaint about its contents may all tell of its patient.
    return [
        replace(check, report_text="a file" if check.ok else "a file that cannot be used") for check in checks
    ]


def _try(settings: Settings, spec: str) -> list[Check]:
    source = open_source(
        spec, leads=settings.lead, rate_hz=settings.rate, units=settings.units, needs_ecg=False
    )
    with closing(source):
        info = source.info
        text = f"{', '.join(channel.name for channel in info.channels)} at {info.rate_hz:g} Hz"
        opened = Check("source", True, f"{'DEMO: ' * info.demo}{text}")
        if isinstance(source, LiveSource):
            if settings.speed != 1:
                raise BedsideError("it is live and sets its own pace; leave out speed")
            return [Check("source", True, f"set up for {opened.text}"), *source.check()]
        if next(source.blocks(round(info.rate_hz)), None) is None:
            raise BedsideError(f"{spec} holds no samples; give another")
        return [opened]


CHECK = PartCheck("source", 20, _check, drives_pins=True)
