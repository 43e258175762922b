"""The files of a recording. They are only ever appended to, in frames that each carry their own checksum.

A file is a Header and then Entries, with copies of the Header among them. Whatever is torn or damaged fails
its checksum, and is skipped. Fields that are added last, with defaults, leave the format as it is.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import msgspec

from bedside.appliance.events import AlarmKind, BeatClass, Priority, Vitals
from bedside.appliance.limits import PatientKind
from bedside.appliance.measurements import MEASUREMENTS, BloodPressure, Measured, Measurement, Value
from bedside.appliance.stay import Identity
from bedside.appliance.storage.durable import frames as framing
from bedside.appliance.storage.recording._codec import Packed
from bedside.drivers.source import SourceInfo
from bedside.errors import BedsideError

FORMAT = 1
FOLDER = "recording"
OWN_FOLDER = f"{FOLDER}-v{FORMAT}"  # used while FOLDER holds a newer format
FORMAT_FILE = "format"

_LONGEST_HEADER_BYTES = 1536
_NAME = re.compile(r"([0-9]+)-patient([0-9]+)-([0-9]+)\.rec")


class StoredVitals(Measured, frozen=True):
    """With a field for each measurement. A reading is there only in the second that followed it."""

    t: int | float


VitalsRow = tuple[Any, ...]  # the time, and then a value for each of the Header's `measurements`


class StoredBeat(msgspec.Struct, frozen=True, array_like=True):
    t: float
    label: BeatClass


class Action(msgspec.Struct, frozen=True, array_like=True):
    """What a user did, or what happened to the unit."""

    t: float
    text: str


class Change(msgspec.Struct, frozen=True, array_like=True):
    t: float
    name: str
    state: Literal["raised", "cleared", "acknowledged"]
    priority: Priority
    kind: AlarmKind
    text: str
    detail: str
    hr: int | None = None
    began: float | None = None
    until: float | None = None
    severity: float = 0
    episode: int | None = None


class Header(msgspec.Struct, frozen=True, array_like=True, tag=0):
    run: str  # the files of a run share their sample indices and times
    epoch: float  # the Unix time of the run's sample 0, as the clock had it when this file began
    first: int  # sample index
    info: SourceInfo
    bed: str
    ward: str | None
    qtc_formula: str
    stay: str = ""
    measurements: tuple[str, ...] = ("hr", "qt_ms", "qtc_ms", "temp_c", "pvc_per_min")
    identity: Identity = Identity()  # a correction of this or the next begins a new file
    patient_kind: PatientKind | None = None  # version 0.1 kept none


class Entry(msgspec.Struct, frozen=True, array_like=True, tag=1, omit_defaults=True):
    start: int
    length: int = 0
    channels: list[Packed] = []
    vitals: list[VitalsRow] = []
    beats: list[StoredBeat] = []
    changes: list[Change] = []
    actions: list[Action] = []
    state: bytes = b""  # only version 0.1 kept here what a restart needs
    switches: list[tuple[float, str, bool]] = []  # when, which alarm, and whether off
    lead_off: list[tuple[int, int, int]] = []  # a channel, and from which to which of this entry's samples


class Name(NamedTuple):
    """A file's. Order and age come from counts, never from the clock."""

    number: int
    patient: int
    recorded_s: int  # in all the files before it, deleted ones too

    def __str__(self) -> str:
        return f"{self.number:08}-patient{self.patient}-{self.recorded_s}.rec"


_ENCODER = msgspec.msgpack.Encoder(enc_hook=lambda number: number.item())
_DECODER: msgspec.msgpack.Decoder[Header | Entry] = msgspec.msgpack.Decoder(Header | Entry)


def names_in(folder: Path) -> list[Name]:
    """Oldest first."""
    matches = filter(None, (_NAME.fullmatch(path.name) for path in folder.iterdir()))
    return sorted(name for match in matches if str(name := Name(*map(int, match.groups()))) == match[0])


def stated_format(folder: Path) -> int | None:
    """None if the file that states it is missing or damaged."""
    try:
        with (folder / FORMAT_FILE).open("rb") as file:
            stated = file.read(20).strip(b"\0 \r\n")
    except OSError:
        return None
    return (int(stated) or None) if stated.isdigit() else None


def folder_in(data_dir: Path) -> Path:
    """Where this version records. It never touches a folder of a newer format."""
    return data_dir / (OWN_FOLDER if (stated_format(data_dir / FOLDER) or 0) > FORMAT else FOLDER)


def framed(content: Header | Entry) -> bytes:
    return framing.framed(_ENCODER.encode(content))


def entries(data: bytes) -> Iterator[Entry]:
    """The sound ones. `data` may begin and end anywhere."""
    contents = (_decoded(frame.body) for frame in framing.frames_in(data))
    return (content for content in contents if isinstance(content, Entry))


def header_in(data: bytes) -> Header | None:
    """The first sound copy. A file of version 0.1 has only one, in which one wrong bit can be repaired."""
    first_sound = None
    for frame in framing.frames_in(data):
        if isinstance(content := _decoded(frame.body), Header):
            return content
        first_sound = frame.start if first_sound is None else first_sound
    content = _decoded(framing.repaired(data[: first_sound or 0]) or b"")
    return content if isinstance(content, Header) else None


def is_damaged(data: bytes) -> bool:
    """A torn end does not count, since any power cut or full disk leaves one."""
    stop = 0
    for frame in framing.frames_in(data):
        if frame.start != stop:
            return True
        stop = frame.stop
    return not stop and len(data.rstrip(b"\0")) > _LONGEST_HEADER_BYTES


def row_of(vitals: Vitals, keys: Sequence[str]) -> VitalsRow:
    return vitals.t, *(_packed(MEASUREMENTS[key], vitals.t, getattr(vitals, key)) for key in keys)


def vitals_of(row: VitalsRow, header: Header, offset_s: float) -> StoredVitals:
    """A later version's measurements are passed over."""
    values: dict[str, Any] = {
        key: _unpacked(MEASUREMENTS[key], value, offset_s)
        for key, value in zip(header.measurements, row[1:], strict=False)
        if value is not None and key in MEASUREMENTS
    }
    return StoredVitals(round(row[0] + offset_s, 6), **values)


def _packed(row: Measurement, t: int, value: Value) -> object:
    """The leads' numbers are whole thousandths, of which most take one byte where a fraction takes nine."""
    value = row.taken_at(t, value)
    if isinstance(value, tuple):
        return [None if number is None else round(1000 * number) for number in value]
    return msgspec.structs.astuple(value) if isinstance(value, BloodPressure) else value


def _unpacked(row: Measurement, stored: Any, offset_s: float) -> Any:
    if row.shape == "leads":
        return tuple(None if number is None else number / 1000 for number in stored)
    if row.shape == "reading":
        sys, dia, mean, t = stored
        return BloodPressure(sys, dia, mean, round(t + offset_s, 6))
    return stored


def _decoded(body: memoryview | bytes) -> Header | Entry | None:
    with suppress(msgspec.DecodeError, BedsideError):
        return _DECODER.decode(body)
    return None
