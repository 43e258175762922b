"""The samples, with beats, alarms and actions as annotations."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

from msgspec.structs import astuple

from bedside.appliance.storage.recording import Recording, StoredVitals
from bedside.drivers.files.write import Annotation, Form, Outgoing, write_signal, write_table


def write_recording(path: Path, form: Form, recording: Recording) -> float:
    """Returns the most that a sample is off, in mV. CSV gets NAME-vitals.csv beside it."""
    start = recording.start.astimezone()
    about = ["DEMO"] * recording.info.demo + [f"UTC{start:%z}", f"patient {recording.patient}"]
    about += [f"bed {recording.bed}", *filter(None, [recording.ward])]
    notes = list(_annotations(recording))
    who = recording.identity
    if form != "wfdb":  # its header holds them whole, and its annotations would lose letters
        named = (("Name", who.name), ("Number", who.number))
        notes[:0] = [Annotation(0, f"{key}: {text}") for key, text in named if text]
    blocks = partial(recording.blocks, 1 << 16)
    signal = Outgoing(recording.info, blocks, notes, start, ", ".join(about), who.name, who.number)
    off_mv = write_signal(path, form, signal)
    if form == "csv":
        rows = (
            (v.t, (start + timedelta(seconds=v.t)).isoformat(timespec="milliseconds"), *astuple(v)[1:])
            for v in recording.vitals()
        )
        names = ["time (s)", "date", *StoredVitals.__struct_fields__[1:]]
        write_table(path.with_name(f"{path.stem}-vitals.csv"), names, rows)
    return off_mv


def _annotations(recording: Recording) -> Iterator[Annotation]:
    def within(t: float) -> float:
        return min(max(t, 0), recording.duration_s - 1 / recording.info.rate_hz)

    if recording.info.demo:
        yield Annotation(0, "DEMO: simulated or replayed signal")
    if recording.stay:
        yield Annotation(0, f"Stay {recording.stay}")
    yield from (Annotation(beat.t, symbol=beat.label) for beat in recording.beats())
    for alarm in recording.alarms():
        text = f"Alarm {alarm.name} ({alarm.priority}): {alarm.text} {alarm.detail}".rstrip()
        lasted_s = None if alarm.cleared_t is None else within(alarm.cleared_t) - within(alarm.t)
        yield Annotation(within(alarm.t), text, duration_s=lasted_s)
    yield from (Annotation(within(action.t), action.text) for action in recording.actions())
