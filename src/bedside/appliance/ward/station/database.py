"""Opens the station's SQLite file: private to its user, and only in a format that this version knows."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from bedside.errors import BedsideError

FORMAT = 1
FILE_NAME = "station.sqlite3"

_APPLICATION_ID = int.from_bytes(b"BSst")
_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    n INTEGER PRIMARY KEY, ward TEXT, bed TEXT, id TEXT, owner TEXT, admission INTEGER, run TEXT,
    t REAL, time REAL, name TEXT, state TEXT, priority TEXT, kind TEXT, text TEXT, detail TEXT, "by" TEXT,
    strip_due INTEGER, UNIQUE (ward, bed, id)
);
CREATE INDEX events_of_bed ON events (ward, bed, n);
CREATE TABLE strips (n INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE, reply BLOB);
CREATE TABLE cursors (ward TEXT, bed TEXT, owner TEXT, event TEXT, UNIQUE (ward, bed, owner));
CREATE TABLE roster (ward TEXT, bed TEXT, unit TEXT, run TEXT, status BLOB, removed INTEGER,
    UNIQUE (ward, bed, run));
CREATE TABLE trends (
    patient INTEGER, time INTEGER, hr INTEGER, hr_min INTEGER, hr_max INTEGER, qtc_ms INTEGER, temp_c REAL,
    PRIMARY KEY (patient, time)
) WITHOUT ROWID;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def open_database(data_dir: Path) -> sqlite3.Connection:
    path = data_dir / FILE_NAME
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))  # SQLite's side files copy its mode
        is_new = _check(path)
        path.chmod(0o600)
        database = sqlite3.connect(path, check_same_thread=False)
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON"
        )
        if is_new:
            database.executescript(_SCHEMA)
    except OSError as error:
        raise BedsideError(f"cannot use {path}: {error.strerror}; choose another --data-dir") from error
    except sqlite3.Error as error:
        raise BedsideError(
            f"cannot use {path}: {error}; move it away, or choose another --data-dir"
        ) from error
    return database


def _check(path: Path) -> bool:
    """Whether the file is still empty. It is opened read-only, so a refused one stays as it is."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        application, version, tables = database.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    if version > FORMAT:
        raise BedsideError(
            f"{path} has format {version}, and this version knows only {FORMAT}; "
            "upgrade bedside, or choose another --data-dir"
        )
    if tables and application != _APPLICATION_ID:
        raise BedsideError(f"{path} is not a station's log; move it away, or choose another --data-dir")
    return not tables
