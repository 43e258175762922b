"""Opens the station's SQLite file. It upgrades an older one, salvages a damaged one and avoids a newer."""

import os
import sqlite3
from contextlib import closing, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Literal

from bedside.appliance.storage.durable.files import Notice, sync
from bedside.appliance.storage.durable.sqlite_pages import rows_in
from bedside.appliance.ward.station.log import SCHEMA, Log
from bedside.appliance.ward.station.log_v1 import upgraded_rows

FORMAT = 2
FILE_NAME = "station.sqlite3"
OWN_FILE_NAME = f"station.v{FORMAT}.sqlite3"  # used while FILE_NAME holds a newer format

_APPLICATION_ID = int.from_bytes(b"BSst")
_DEFINITIONS = "SELECT sql FROM sqlite_master ORDER BY name"

_Condition = Literal["missing", "sound", "older", "newer", "damaged"]


def prepare(data_dir: Path, notice: Notice, *, damaged: Path | None = None) -> Path:
    """The path of a sound file in the present format. It may take minutes, and raises if the disk fails."""
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = data_dir / FILE_NAME
    if (condition := _condition(path)) == "newer":
        notice.give(f"{FILE_NAME} is from a newer version, so {OWN_FILE_NAME} is used: upgrade Bedside")
        condition = _condition(path := data_dir / OWN_FILE_NAME)
    if path == damaged and condition != "missing":
        condition = "damaged"
    if condition != "sound":
        _rebuild(path, condition, notice)
    return path


def connect(path: Path) -> sqlite3.Connection:
    """To a file that `prepare` has passed."""
    with suppress(OSError):
        path.chmod(0o600)  # SQLite's side files copy its mode
    return _connect(path, "mode=rw", "PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON")


def connect_to_read(path: Path) -> sqlite3.Connection:
    """It needs no room on the disk, and misses what only the write-ahead log holds."""
    return _connect(path, "immutable=1", "SELECT count(*) FROM runs")


def create(path: Path | None) -> sqlite3.Connection:
    """A database with the log's tables; in memory for None. A file that has them keeps its rows."""
    if path:
        os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
    database = sqlite3.connect(path or ":memory:", check_same_thread=False)
    try:
        if not database.execute(_DEFINITIONS).fetchone():
            marks = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT}"
            database.executescript(f"BEGIN; {SCHEMA} {marks}; COMMIT")
    except BaseException:
        database.close()
        raise
    return database


def is_damage(error: Exception) -> bool:
    """Whether the fault lies in the file, and not in the disk."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _connect(path: Path, how: str, script: str) -> sqlite3.Connection:
    database = sqlite3.connect(f"{path.absolute().as_uri()}?{how}", uri=True, check_same_thread=False)
    try:
        database.executescript(script)
    except BaseException:
        database.close()
        raise
    return database


def _condition(path: Path) -> _Condition:
    """The file is only read, so it stays as it is."""
    if not os.path.lexists(path):
        return "missing"
    if not (path.is_file() and path.stat().st_size):
        return "damaged"
    try:
        return _checked(path, "mode=ro")
    except sqlite3.OperationalError:  # reading a write-ahead log needs a side file, and so a disk with room
        return _checked(path, "immutable=1")


def _checked(path: Path, how: str) -> _Condition:
    try:
        with closing(_connect(path, how, "")) as database:
            application, version = (
                database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
            if version > FORMAT:
                return "newer"
            if application != _APPLICATION_ID or database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                return "damaged"
            if version == 1:
                return "older"
            return "sound" if database.execute(_DEFINITIONS).fetchall() == _definitions() else "damaged"
    except sqlite3.Error as error:
        if (
            is_damage(error)
            or getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) == sqlite3.SQLITE_ERROR
        ):
            return "damaged"
        raise
    except UnicodeError:  # SQLite's complaint quotes the damaged text
        return "damaged"


@cache
def _definitions() -> list[tuple[str | None]]:
    with closing(create(None)) as database:
        return database.execute(_DEFINITIONS).fetchall()


def _rebuild(path: Path, condition: _Condition, notice: Notice) -> None:
    """The old file stays in place until the new one is whole."""
    draft = path.with_name(f"{path.name}.new")
    _remove(draft, "", "-journal")
    try:
        with closing(Log(create(draft))) as log:
            if path.is_file():
                log.absorb(chain(upgraded_rows(path), rows_in(path) if condition != "older" else ()))
        if condition == "older":
            connect(path).close()  # which empties its write-ahead log into it
        elif condition != "missing":
            notice.damaged(path)
        _remove(path, "-wal", "-shm")
        draft.replace(path)
        sync(path.parent)
    finally:
        with suppress(OSError):
            _remove(draft, "", "-journal")


def _remove(path: Path, *endings: str) -> None:
    for ending in endings:
        Path(f"{path}{ending}").unlink(missing_ok=True)
