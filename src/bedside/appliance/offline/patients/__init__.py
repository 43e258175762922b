"""The review workstation's records: patients, their visits, and each visit's recordings."""

from bedside.appliance.offline.patients._database import FILE_NAME
from bedside.appliance.offline.patients._records import (
    ConflictError,
    Correction,
    DiskError,
    Found,
    Markup,
    MissingError,
    MovedMark,
    Patient,
    RecordingEntry,
    Segment,
    Visit,
)
from bedside.appliance.offline.patients._store import MOST_SAMPLES, Patients

__all__ = [
    "FILE_NAME",
    "MOST_SAMPLES",
    "ConflictError",
    "Correction",
    "DiskError",
    "Found",
    "Markup",
    "MissingError",
    "MovedMark",
    "Patient",
    "Patients",
    "RecordingEntry",
    "Segment",
    "Visit",
]
