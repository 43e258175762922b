"""Signal files, in the formats that docs/files.md lists.

`open_file` gives the channels that the monitor takes. A program that wants to choose for itself puts the
same parts together:

    recording = open_recording(path)
    source = FileSource(recording, ecg_places(recording.contents.signals))
"""

from bedside.drivers.files._leads import best_leads, ecg_places, find_leads
from bedside.drivers.files._open import open_file, open_recording
from bedside.drivers.files._patient import NOBODY, Patient, years_between
from bedside.drivers.files._recording import Chunk, Contents, Recording, Signal
from bedside.drivers.files._source import FileSource

__all__ = [
    "NOBODY",
    "Chunk",
    "Contents",
    "FileSource",
    "Patient",
    "Recording",
    "Signal",
    "best_leads",
    "ecg_places",
    "find_leads",
    "open_file",
    "open_recording",
    "years_between",
]
