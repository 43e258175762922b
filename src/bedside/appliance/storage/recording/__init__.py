"""The bed's recording: raw samples, vitals, beats, alarms and what users did. See docs/recording.md.

for recording in read_recordings(data_dir):  # oldest first; each is a Source of one patient
    first_minute = recording.part(0, 60).samples()
    strips = [recording.strip(alarm) for alarm in recording.alarms()]
"""

from bedside.appliance.storage.recording._browser import RecordingBrowser
from bedside.appliance.storage.recording._format import Action, StoredBeat, StoredVitals
from bedside.appliance.storage.recording._last_patient import last_patient
from bedside.appliance.storage.recording._reader import Alarm, Recording, Span, read_recordings
from bedside.appliance.storage.recording._recorder import Recorder
from bedside.appliance.storage.recording._store import RecorderSetup

__all__ = [
    "Action",
    "Alarm",
    "Recorder",
    "RecorderSetup",
    "Recording",
    "RecordingBrowser",
    "Span",
    "StoredBeat",
    "StoredVitals",
    "last_patient",
    "read_recordings",
]
