"""The samples, with beats, alarms and actions as annotations."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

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
        _write_vitals(path.with_name(f"{path.stem}-vitals.csv"), recording)
    return off_mv


def _write_vitals(path: Path, recording: Recording) -> None:
    """A column for each number: `hr`, `st_mv_II`, `nibp_sys`."""
    start, info = recording.start.astimezone(), recording.info
    leads = [info.channels[lead].name for lead in info.leads]
    columns = [(row, row.names(leads)) for row in recording.measurements]

    def cells(vitals: StoredVitals) -> Iterator[object]:
        yield from (vitals.t, (start + timedelta(seconds=vitals.t)).isoformat(timespec="milliseconds"))
        for row, names in columns:
            yield from row.numbers(getattr(vitals, row.key)) or [None] * len(names)

    heads = [f"{row.key}_{name}" if name else row.key for row, names in columns for name in names]
    write_table(path, ["time (s)", "date", *heads], (list(cells(vitals)) for vitals in recording.vitals()))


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
