"""The outbox's SQLite file: the unit's id, its admission count, and its events."""

import fcntl
import hashlib
import logging
import os
import secrets
import sqlite3
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path

import msgspec

from bedside.appliance.ward.messages import BedEvent, encode
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError

FORMAT_VERSION = 1
KEPT_SENT = 2_000  # for a station that was away: days of a busy bed's alarms
MAX_IN_MEMORY = 50_000  # 20 MB. Only without a disk are the oldest beyond this dropped

_SCHEMA = f"""
CREATE TABLE unit (id TEXT NOT NULL, admission INTEGER NOT NULL, newest TEXT, newest_sent TEXT);
CREATE TABLE events (
    place INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    admission INTEGER NOT NULL,
    sent INTEGER NOT NULL DEFAULT 0,
    json BLOB NOT NULL
);
CREATE INDEX events_by_sent ON events (sent, place);
PRAGMA user_version = {FORMAT_VERSION};
"""

_log = logging.getLogger(__name__)


def journal_path(data_dir: Path, name: BedName, *, demo: bool = False) -> Path:
    """One file for each name, so that no event moves to another bed, nor from a demo to a patient."""
    digest = hashlib.sha256(f"{name.ward}\n{name.bed}".encode()).hexdigest()
    return data_dir / "outbox" / f"{digest[:16]}{'-demo' * demo}.sqlite"


class Journal:
    """Whenever the file fails, it goes on in memory and `fault` says why. One thread uses it at a time."""

    def __init__(self, path: Path | None) -> None:
        self.fault: str | None = None
        self.new = True  # no earlier run has used it
        self._path = path
        self._stack = ExitStack()
        self._disk: sqlite3.Connection | None = None
        self._memory = self._stack.enter_context(closing(_connect(":memory:")))
        try:
            self._disk = self._open(path) if path else None
        except BlockingIOError:
            self._fail("another monitor of this name uses it")
        except (OSError, sqlite3.Error) as error:
            self._fail(error.strerror if isinstance(error, OSError) else error)
        except BedsideError:
            self.close()
            raise
        self._db = self._disk or _prepared(self._memory)
        self.unit: str
        self.admission: int
        self.newest: str | None
        self.newest_sent: str | None
        self.unit, self.admission, self.newest, self.newest_sent = self._db.execute(
            "SELECT id, admission, newest, newest_sent FROM unit"
        ).fetchone()

    def write(self, added: Iterable[BedEvent], sent: Iterable[str], admission: int) -> None:
        """All of it, or none. What was sent of earlier patients is erased."""
        rows = [(event.id, event.admission, encode(event)) for event in added]
        ids = [(id_,) for id_ in sent]
        self.newest = rows[-1][0] if rows else self.newest
        self.newest_sent = ids[-1][0] if ids else self.newest_sent
        self.admission = admission
        try:
            self._write(rows, ids)
        except sqlite3.Error as error:
            self._leave_disk(error)
            self._write(rows, ids)
        if self._disk and self._db is self._memory and _copied(self._memory, self._disk):
            self._db, self.fault = self._disk, None
            _log.warning("the outbox is on disk again")

    def unsent(self, most: int) -> list[BedEvent]:
        return self._read("sent = 0", (), most)

    def after(self, event_id: str | None, most: int) -> list[BedEvent]:
        return self._read("place > ifnull((SELECT place FROM events WHERE id = ?), 0)", (event_id,), most)

    def close(self) -> None:
        self._stack.close()

    def _open(self, path: Path) -> sqlite3.Connection:
        for folder in (path.parent.parent, path.parent):
            folder.mkdir(0o700, parents=True, exist_ok=True)
        lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        self._stack.callback(os.close, lock)
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        db = self._stack.enter_context(closing(_connect(path)))
        try:
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                raise BedsideError(
                    f"{path} has format {version}, and this version knows {FORMAT_VERSION}; "
                    "upgrade Bedside, or give another --data-dir"
                )
            if version == 0:
                return _prepared(db)
            if db.execute("PRAGMA quick_check").fetchone() == ("ok",):
                self.new = False
                return db
        except sqlite3.OperationalError:  # the disk's fault, and not the file's
            raise
        except sqlite3.DatabaseError:
            pass
        _log.warning(
            "the outbox is damaged; it is set aside as %s", path.replace(path.with_suffix(".damaged"))
        )
        return self._open(path)

    def _write(self, rows: list[tuple[str, int, bytes]], sent: list[tuple[str]]) -> None:
        with self._db as db:
            db.executemany("INSERT OR IGNORE INTO events (id, admission, json) VALUES (?, ?, ?)", rows)
            db.executemany("UPDATE events SET sent = 1 WHERE id = ?", sent)
            db.execute(
                "UPDATE unit SET admission = ?, newest = ?, newest_sent = ?",
                (self.admission, self.newest, self.newest_sent),
            )
            db.execute(
                "DELETE FROM events WHERE sent = 1 AND (admission < ?"
                " OR place <= (SELECT max(place) FROM events WHERE sent = 1) - ?)",
                (self.admission, KEPT_SENT),
            )
            if db is self._memory:
                db.execute(
                    "DELETE FROM events WHERE place <= (SELECT max(place) FROM events) - ?", (MAX_IN_MEMORY,)
                )

    def _read(self, where: str, values: tuple[object, ...], most: int) -> list[BedEvent]:
        query = f"SELECT json FROM events WHERE {where} ORDER BY place LIMIT {most}"
        try:
            return [msgspec.json.decode(row[0], type=BedEvent) for row in self._db.execute(query, values)]
        except (sqlite3.Error, msgspec.DecodeError) as error:
            self._leave_disk(error, readable=False)
            return []

    def _leave_disk(self, error: Exception, *, readable: bool = True) -> None:
        self._fail(error)
        self._db = self._memory
        if not (self._disk and readable and _copied(self._disk, self._memory)):
            self._disk = None  # never to be overwritten with less than it holds
            self._memory = self._db = _prepared(self._stack.enter_context(closing(_connect(":memory:"))))

    def _fail(self, cause: object) -> None:
        self.fault = f"cannot write {self._path} ({cause}); check the disk and --data-dir"
        _log.warning("%s. Until then, events that wait for the broker do not survive a restart", self.fault)


def _connect(path: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=0.2, check_same_thread=False)
    db.execute("PRAGMA secure_delete = ON")
    return db


def _prepared(db: sqlite3.Connection) -> sqlite3.Connection:
    unit = f"INSERT INTO unit (id, admission) VALUES ('{secrets.token_hex(4)}', 0);"
    db.executescript(f"BEGIN; {_SCHEMA} {unit} COMMIT;")
    return db


def _copied(source: sqlite3.Connection, target: sqlite3.Connection) -> bool:
    def give_up_if_locked(status: int, _left: int, _pages: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):  # `backup` would try for ever
            raise sqlite3.OperationalError("locked")

    try:
        source.backup(target, progress=give_up_if_locked)
    except sqlite3.Error:
        return False
    return True
