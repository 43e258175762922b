"""Signal files: WFDB, EDF, BDF, WAV and text.

`open_file` gives the channels that the monitor takes. A tool that wants every lead puts the same
parts together itself:

    recording = open_recording(path)
    source = FileSource(recording, ecg_places(recording.contents.signals))
"""

from bedside.drivers.files._leads import ecg_places, find_leads
from bedside.drivers.files._open import open_file, open_recording
from bedside.drivers.files._recording import Chunk, Contents, Recording, Signal
from bedside.drivers.files._source import FileSource

__all__ = [
    "Chunk",
    "Contents",
    "FileSource",
    "Recording",
    "Signal",
    "ecg_places",
    "find_leads",
    "open_file",
    "open_recording",
]
