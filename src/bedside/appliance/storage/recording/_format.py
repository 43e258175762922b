"""The files of a recording. They are only ever appended to, in frames that each carry their own checksum.

A file is a Header and then Entries. Whatever is torn or damaged fails its checksum, and is skipped.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from bedside.appliance.events import AlarmKind, BeatClass, Priority
from bedside.appliance.storage.recording._codec import Packed
from bedside.drivers.source import SourceInfo
from bedside.errors import BedsideError

FORMAT = 1
FOLDER = "recording"
FORMAT_FILE = "format"

_MARK = b"\xb5\xec"
_PREFIX = struct.Struct("<2sII")  # the mark, the length and the CRC-32
_NAME = re.compile(r"([0-9]+)-patient([0-9]+)-([0-9]+)\.rec")


class StoredVitals(msgspec.Struct, frozen=True, array_like=True):
    t: int | float
    hr: int | None
    qt_ms: int | None
    qtc_ms: int | None
    temp_c: float | None
    pvc_per_min: int | None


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


class Header(msgspec.Struct, frozen=True, array_like=True, tag=0):
    run: str  # the files of a run share their sample indices and times
    epoch: float  # the Unix time of the run's sample 0, as the clock had it when this file began
    first: int  # sample index
    info: SourceInfo
    bed: str
    ward: str | None
    qtc_formula: str


class Entry(msgspec.Struct, frozen=True, array_like=True, tag=1, omit_defaults=True):
    start: int
    length: int = 0
    channels: list[Packed] = []
    vitals: list[StoredVitals] = []
    beats: list[StoredBeat] = []
    changes: list[Change] = []
    actions: list[Action] = []
    state: bytes = b""  # to carry on from; in a file's first entry, and after each change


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


def check_format(folder: Path) -> bool:
    """Whether the folder states its format. A newer one is refused."""
    try:
        stated = (folder / FORMAT_FILE).read_bytes().strip(b"\0 \r\n")
    except FileNotFoundError:
        return False
    if stated and stated != b"%d" % FORMAT:
        raise BedsideError(
            f"{folder} has format {stated[:20].decode(errors='replace')}, and this version knows only "
            f"{FORMAT}; upgrade Bedside, or give another --data-dir"
        )
    return bool(stated)


def framed(content: Header | Entry) -> bytes:
    body = _ENCODER.encode(content)
    return _PREFIX.pack(_MARK, len(body), zlib.crc32(body)) + body


def frames(data: bytes) -> Iterator[Header | Entry]:
    """The sound ones. `data` may begin and end anywhere."""
    at, view = 0, memoryview(data)
    while 0 <= (at := data.find(_MARK, at)) <= len(data) - _PREFIX.size:
        _, length, checksum = _PREFIX.unpack_from(data, at)
        body = view[at + _PREFIX.size : at + _PREFIX.size + length]
        if len(body) == length and zlib.crc32(body) == checksum:
            at += _PREFIX.size + length
            with suppress(msgspec.DecodeError, BedsideError):
                yield _DECODER.decode(body)
        else:
            at += 1


def entries(data: bytes) -> Iterator[Entry]:
    return (frame for frame in frames(data) if isinstance(frame, Entry))
