"""The log on the disk, and a small spare log that takes the writes while the disk does not."""

import logging
import sqlite3
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import TypeVar

from bedside.appliance.storage.durable.files import Notice, what_to_check
from bedside.appliance.storage.durable.spare import spare_for
from bedside.appliance.ward.station import database
from bedside.appliance.ward.station.log import DueStrip, Log
from bedside.appliance.ward.station.records import Entry, KeptStrip, StayRecord
from bedside.appliance.ward.station.trends import Point, StationRun
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError

RETRY_S = 1.0
SPARE_SHARE = 1 / 16  # it lies in memory: about 30 MB

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class LogStore:
    """Reads give what both logs hold. Any call may wait for the disk; one thread makes them all."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir, self._notice = data_dir, Notice()
        self._path: Path | None = None  # once its file has passed the check
        self._damaged: Path | None = None
        self._disk: Log | None = None
        self._spare: Log | None = None
        self._spare_path: Path | None = None
        self._is_writable = False
        self._problem: str | None = None
        self._retry_at = 0.0

    @property
    def fault(self) -> str | None:
        """What to check. Any thread may ask."""
        return self._problem or self._notice.text

    def open(self) -> None:
        self._spare_path = spare_for(self._data_dir / database.OWN_FILE_NAME)
        if self._spare_path and self._spare_path.exists():
            self._open_spare()
        self.recover()

    def recover(self) -> None:
        """Go back to the disk, if it is time to try."""
        if self._is_writable or (began := time.monotonic()) < self._retry_at:
            return
        try:
            self._disk = self._reopened()
            if self._spare:
                self._disk.absorb(self._spare.rows())
                self._drop_spare()
        except (OSError, sqlite3.Error) as error:
            self._fail(error)
            self._retry_at += 10 * (
                time.monotonic() - began
            )  # a rebuild that fails late must not run for ever
            if self._path and not self._disk:
                with suppress(sqlite3.Error):
                    self._disk = Log(database.connect_to_read(self._path))
        else:
            self._is_writable, self._problem = True, None

    def write(self, change: Callable[[Log], None]) -> None:
        self.recover()
        if self._disk and self._is_writable:
            try:
                return change(self._disk)
            except sqlite3.Error as error:
                self._fail(error)
        try:
            return change(self._spare or self._open_spare())
        except sqlite3.Error:
            failed, self._spare = self._spare, Log(database.create(None), SPARE_SHARE)
            if failed:
                with suppress(sqlite3.Error):
                    self._spare.absorb(failed.rows())
                failed.close()
            return change(self._spare)

    def erase(self, stays: Collection[str]) -> None:
        """From every file of the log, or it raises. A damaged copy goes whole: what it held was salvaged."""
        self._retry_at = 0.0 if self._path else self._retry_at
        self.recover()
        if not (self._disk and self._is_writable):
            raise BedsideError(f"nothing is erased while the log cannot be written ({self._problem})")
        try:
            for copy in self._data_dir.glob("station*.sqlite3.damaged*"):
                copy.unlink()
            self._disk.erase(stays)
        except (OSError, sqlite3.Error) as error:
            self._fail(error)
            raise BedsideError(f"the stay is not erased ({self._problem})") from error
        try:
            why = None if self._disk.compact(self._data_dir) else "another program has the log open"
        except sqlite3.Error as error:
            why = str(error)
        if why:
            raise BedsideError(
                f"the stay is deleted, but fragments may be left until the next erasure ({why})"
            )

    def close(self) -> None:
        self._retry_at = 0.0 if self._path else self._retry_at
        self.recover()
        for log in filter(None, (self._disk, self._spare)):
            log.close()

    def cursor(self, name: BedName, owner: str) -> str | None:
        return next(filter(None, reversed(self._both(lambda log: log.cursor(name, owner)))), None)

    def due_strips(self, run: str) -> list[DueStrip]:
        """Only of the log that takes the writes, since no other can note that a strip is done."""
        found = self._both(lambda log: log.due_strips(run))
        return found[-1] if found else []

    def entries(self, stay: str) -> list[Entry]:
        """Newest first."""
        found: dict[str, Entry] = {}
        for entries in self._both(lambda log: log.entries(stay)):
            found |= {entry.id: entry for entry in entries if entry.strip or entry.id not in found}
        return sorted(found.values(), key=lambda entry: entry.time)[::-1]

    def strip(self, stay: str, event: str) -> KeptStrip | None:
        return next(filter(None, reversed(self._both(lambda log: log.strip(stay, event)))), None)

    def trends(self, stay: str, present: StationRun, since_wall_s: float) -> list[Point]:
        return [
            p for points in self._both(lambda log: log.trends(stay, present, since_wall_s)) for p in points
        ]

    def stay(self, stay: str) -> StayRecord | None:
        found = [record for record in self._both(lambda log: log.stay(stay)) if record]
        return reduce(StayRecord.merged, found) if found else None

    def stays(self) -> list[StayRecord]:
        found: dict[str, StayRecord] = {}
        for records in self._both(Log.stays):
            found |= {r.stay: found[r.stay].merged(r) if r.stay in found else r for r in records}
        return list(found.values())

    def _both(self, query: Callable[[Log], _Result]) -> list[_Result]:
        results = []
        if self._disk:
            try:
                results.append(query(self._disk))
            except sqlite3.Error as error:
                self._fail(error)
                raise
        return results + ([query(self._spare)] if self._spare else [])

    def _reopened(self) -> Log:
        if self._disk:
            self._disk.close()
        self._disk = None
        if self._path is None or not self._path.exists():
            self._path = database.prepare(self._data_dir, self._notice, damaged=self._damaged)
            self._damaged = None
        return Log(database.connect(self._path))

    def _fail(self, error: OSError | sqlite3.Error) -> None:
        if database.is_damage(error) and self._path:
            self._path, self._damaged = None, self._path
        if not self._problem:
            _log.warning("the log cannot be written: %s", error)
        self._problem = (
            what_to_check(error) if isinstance(error, OSError) else f"{error}: check the station's disk"
        )
        self._is_writable, self._retry_at = False, time.monotonic() + RETRY_S

    def _open_spare(self) -> Log:
        try:
            self._spare = Log(database.create(self._spare_path), SPARE_SHARE)
        except (OSError, sqlite3.Error):
            self._spare = Log(database.create(None), SPARE_SHARE)
        return self._spare

    def _drop_spare(self) -> None:
        if self._spare:
            self._spare.close()
        self._spare = None
        if self._spare_path:
            self._spare_path.unlink(missing_ok=True)
