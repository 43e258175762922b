"""What a person has set up at the unit's own screen. It holds nothing of a patient."""

from pathlib import Path

import msgspec

from bedside.appliance.storage.durable.files import replace_whole
from bedside.drivers.panel.touch import Calibration

_FILE = "unit.json"


class UnitSetup(msgspec.Struct, frozen=True):
    """Each entry is keyed by the setting that it was made with, so another part is set up anew."""

    tone_heard: dict[str, bool] = {}
    calibrations: dict[str, Calibration] = {}
    version: int = 1


def load_unit_setup(folder: Path) -> UnitSetup:
    """A missing or damaged file only means that the questions are asked again."""
    try:
        return msgspec.json.decode((folder / _FILE).read_bytes(), type=UnitSetup)
    except (OSError, msgspec.DecodeError, UnicodeError, RecursionError):
        return UnitSetup()


def save_unit_setup(folder: Path, setup: UnitSetup) -> None:
    """Raises OSError."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    replace_whole(folder / _FILE, msgspec.json.encode(setup))
