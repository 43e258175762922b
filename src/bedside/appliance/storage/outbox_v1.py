"""Reads an outbox of format 1: an SQLite file for each name that the bed has had."""

import hashlib
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bedside.appliance.storage.durable.sqlite_pages import rows_in

FOLDER = "outbox"


@dataclass
class OutboxV1:
    condition: Literal["sound", "damaged", "newer"]
    unit: str | None = None
    admission: int = 0
    events: list[tuple[bytes, bool]] = field(default_factory=list)  # JSON, and whether it was sent


def path_of(data_dir: Path, ward: str, bed: str, *, demo: bool) -> Path:
    digest = hashlib.sha256(f"{ward}\n{bed}".encode()).hexdigest()
    return data_dir / FOLDER / f"{digest[:16]}{'-demo' * demo}.sqlite"


def paths_in(data_dir: Path, *, demo: bool) -> list[Path]:
    return sorted((data_dir / FOLDER).glob(f"{'[0-9a-f]' * 16}{'-demo' * demo}.sqlite"))


def read_outbox(path: Path) -> OutboxV1:
    """All that can be read, with the events oldest first. Raises OSError."""
    outbox, events = OutboxV1(_condition(path)), {}
    for row in rows_in(path) if outbox.condition != "newer" else ():
        match row:
            case int(), (str(unit), int(admission), _, _) if re.fullmatch("[0-9a-f]{8}", unit):
                outbox.unit, outbox.admission = unit, max(admission, 0)
            case int(place), (None, str(), int(), int(sent), bytes(json)):
                events[place] = json, sent == 1
    outbox.events = [events[place] for place in sorted(events)]
    return outbox


def _condition(path: Path) -> Literal["sound", "damaged", "newer"]:
    # Only SQLite can undo a write that a kill interrupted, and for that it must be allowed to write.
    mode = "rw" if Path(f"{path}-journal").exists() else "ro"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True, timeout=0.2)) as db:
            version = db.execute("PRAGMA user_version").fetchone()[0]
            if version > 1:
                return "newer"
            return (
                "sound" if version and db.execute("PRAGMA quick_check").fetchone() == ("ok",) else "damaged"
            )
    except (sqlite3.Error, UnicodeError):
        return "damaged"
