"""What a bed has recorded: a list to choose from, and a stretch of it as a tracing."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import msgspec

from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.appliance.offline.workstation.tracing import Tracing
from bedside.appliance.storage.recording import Recording, read_recordings
from bedside.drivers.files import Patient
from bedside.errors import BedsideError

LONGEST_S = 3600.0  # opened at once
MOST_ALARMS = 500  # listed for each recording: the latest


class Stretch(msgspec.Struct, frozen=True):
    """Times are Unix times, which stay true while the oldest signal expires."""

    patient: int  # the bed's own count of admissions
    start: float
    stop: float
    alarm: str = ""
    priority: str = ""
    raised: float | None = None


class Stay(msgspec.Struct, frozen=True):
    bed: str
    demo: bool
    whole: Stretch
    alarms: list[Stretch]  # the latest first
    who: str = ""  # the name and number


def stays(data_dir: Path) -> list[Stay]:
    """The latest first."""
    return [_stay(recording) for recording in reversed(read_recordings(data_dir))]


def read_stretch(data_dir: Path, stretch: Stretch, folder: Path) -> Tracing:
    if not 0 < stretch.stop - stretch.start <= LONGEST_S + 1:
        raise BedsideError(f"open at most {LONGEST_S / 60:g} minutes of a bed's recording at a time")
    for recording in read_recordings(data_dir):
        origin = recording.start.timestamp()
        part = recording.part(stretch.start - origin, stretch.stop - origin)
        if recording.patient == stretch.patient and part.duration_s:
            title = f"{stretch.alarm[:80] or 'Recording'}, {_bed(part)}"
            start = part.start.timestamp()
            signal = WholeSignal(part.info, part.padded(0, part.duration_s))  # a loose lead is a gap
            return replace(
                Tracing.read(signal, title, folder, demo=part.info.demo),
                taken=f"{datetime.fromtimestamp(start):%Y-%m-%d %H:%M:%S}",
                alarm_s=stretch.raised and min(max(stretch.raised - start, 0.0), part.duration_s),
                patient=Patient(part.identity.name, part.identity.number),
                from_bed=True,
                patient_kind=part.patient_kind,
            )
    raise BedsideError("the bed has no signal from that time; it may have grown too old")


def _stay(recording: Recording) -> Stay:
    alarms = [
        _stretch(recording.strip(alarm), alarm.text, alarm.priority, recording.start.timestamp() + alarm.t)
        for alarm in reversed(recording.alarms()[-MOST_ALARMS:])
    ]
    alarms = [alarm for alarm in alarms if alarm.stop > alarm.start]
    who = ", ".join(filter(None, (recording.identity.name, recording.identity.number)))
    return Stay(_bed(recording), recording.info.demo, _stretch(recording), alarms, who)


def _stretch(part: Recording, alarm: str = "", priority: str = "", raised: float | None = None) -> Stretch:
    start = part.start.timestamp()
    return Stretch(part.patient, start, start + part.duration_s, alarm, priority, raised)


def _bed(recording: Recording) -> str:
    return f"{recording.ward or ''} bed {recording.bed}".strip()
