"""What the screen asks about the unit itself, and what it is told."""

import msgspec

from bedside.drivers.host.clock import DateSource
from bedside.drivers.host.helper import ExportToStick, PowerOff, SetDate
from bedside.drivers.panel.touch import Calibration


class _Request(msgspec.Struct, frozen=True, tag=True):
    pass


class PlayTestTone(_Request, frozen=True):
    pass


class ToneHeard(_Request, frozen=True):
    heard: bool


class SaveCalibration(_Request, frozen=True):
    calibration: Calibration


UnitRequest = PowerOff | SetDate | ExportToStick | PlayTestTone | ToneHeard | SaveCalibration


class Outcome(msgspec.Struct, frozen=True):
    """Of the last export or setting of the date."""

    text: str
    ok: bool | None = None  # None: it is still running


class UnitState(msgspec.Struct, frozen=True, omit_defaults=True):
    known: bool = False  # the stored set-up has been read
    installed: bool = False  # as a service, with the helper: it can switch off, set the date and export
    has_gauge: bool = False
    date_source: DateSource | None = None
    tone_heard: bool | None = None  # None: nobody has said, for this sound device
    calibration: Calibration | None = None
    wifi_fault: str | None = None
    export: Outcome | None = None
    date: Outcome | None = None

    @property
    def date_in_doubt(self) -> bool:
        return self.known and self.installed and self.date_source is None

    @property
    def reminder(self) -> str:
        """For the foot of the screen."""
        untested = self.known and self.installed and self.tone_heard is None
        undone = ["sound test"] * untested + ["date"] * self.date_in_doubt
        return self.wifi_fault or (f"To do in Menu, Unit: {', '.join(undone)}" if undone else "")
