"""Opens the patients' SQLite file: private to its user, and only in a format that this version knows."""

import os
import sqlite3
from contextlib import ExitStack
from pathlib import Path

import msgspec

from bedside.errors import BedsideError

FORMAT = 1
FILE_NAME = "patients.sqlite3"

_APPLICATION_ID = int.from_bytes(b"BSpt")
_FIRST_DIAGNOSES = (
    "Normal ECG", "Sinus bradycardia", "Sinus tachycardia", "Atrial fibrillation", "Atrial flutter",
    "Supraventricular tachycardia", "Premature atrial complexes", "Premature ventricular complexes",
    "Ventricular tachycardia", "First-degree AV block", "Second-degree AV block", "Complete AV block",
    "Left bundle branch block", "Right bundle branch block", "Left ventricular hypertrophy",
    "Right ventricular hypertrophy", "ST-elevation myocardial infarction", "Old myocardial infarction",
    "Myocardial ischaemia", "Pericarditis", "Pre-excitation", "Long QT", "Paced rhythm",
)  # fmt: skip
# AUTOINCREMENT never gives an id twice, so a page left open cannot write into another patient.
_SCHEMA = f"""
BEGIN;
CREATE TABLE patients (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT, number TEXT, born TEXT, sex TEXT, folded TEXT
);
CREATE TABLE visits (
    id INTEGER PRIMARY KEY AUTOINCREMENT, patient INTEGER REFERENCES patients ON DELETE CASCADE, date TEXT,
    history TEXT DEFAULT '', interpretation TEXT DEFAULT '', treatment TEXT DEFAULT '',
    diagnoses TEXT DEFAULT '[]', folded TEXT DEFAULT ''
);
CREATE INDEX visits_of_patient ON visits (patient, date);
CREATE TABLE recordings (
    id INTEGER PRIMARY KEY AUTOINCREMENT, visit INTEGER REFERENCES visits ON DELETE CASCADE, title TEXT,
    taken TEXT, demo INTEGER, exam INTEGER, alarm_s REAL, markup TEXT, revision INTEGER DEFAULT 0
);
CREATE INDEX recordings_of_visit ON recordings (visit);
CREATE TABLE leads (
    recording INTEGER REFERENCES recordings ON DELETE CASCADE, name TEXT, rate_hz REAL, take INTEGER,
    derived INTEGER, samples BLOB, UNIQUE (recording, name)
);
CREATE TABLE clinic (id INTEGER PRIMARY KEY, list TEXT, unswept INTEGER);
INSERT INTO clinic VALUES (1, '{msgspec.json.encode(_FIRST_DIAGNOSES).decode()}', 0);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# Version 0.1 passes over these columns of `recordings`, so the format stays as it is.
_ADDED_COLUMNS = {"highpass_hz": "REAL", "patient_kind": "TEXT"}
# A write-ahead log would keep deleted pages beside the file. EXTRA makes a commit outlast a power cut.
_SETTINGS = """
PRAGMA journal_mode = DELETE; PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON
"""


def open_database(data_dir: Path) -> sqlite3.Connection:
    path = data_dir / FILE_NAME
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
        with ExitStack() as unless_usable:
            database = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            unless_usable.callback(database.close)
            is_new = _is_new(database, path)
            path.chmod(0o600)
            database.executescript(_SETTINGS)
            if is_new:
                database.executescript(_SCHEMA)
            _add_columns(database)
            sweep(database)
            unless_usable.pop_all()
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise BedsideError(f"cannot use {path}: {cause}; check it, or choose another --data-dir") from error
    return database


def sweep(database: sqlite3.Connection) -> None:
    """After a deletion, rewrite the file: rows that once moved between pages leave copies behind."""
    if database.execute("SELECT unswept FROM clinic").fetchone()[0]:
        database.executescript("VACUUM; UPDATE clinic SET unswept = 0")


def _add_columns(database: sqlite3.Connection) -> None:
    present = {name for _, name, *_ in database.execute("PRAGMA table_info(recordings)")}
    for name, kind in _ADDED_COLUMNS.items():
        if name not in present:
            database.execute(f"ALTER TABLE recordings ADD COLUMN {name} {kind}")


def _is_new(database: sqlite3.Connection, path: Path) -> bool:
    version, application = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id")
    )
    if not database.execute("SELECT 1 FROM sqlite_master").fetchone() and not version:
        return True
    if application != _APPLICATION_ID:
        raise BedsideError(f"{path} is not a file of patients; move it away, or choose another --data-dir")
    if version > FORMAT:
        raise BedsideError(
            f"{path} has format {version}, and this version knows only {FORMAT}; upgrade bedside to open it"
        )
    return False
