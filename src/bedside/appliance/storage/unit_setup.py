"""What a person has set up at the unit's own screen. It holds nothing of a patient."""

import os
from pathlib import Path

import msgspec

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
    with (new := folder / f"{_FILE}.new").open("wb") as file:
        file.write(msgspec.json.encode(setup))
        file.flush()
        os.fsync(file.fileno())
    new.replace(folder / _FILE)
