"""The outbox's file: a frame for each event and for each delivery, appended as they happen.

Each frame has a checksum, so damage costs at most the events that it hits, and alters none.
"""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from bedside.appliance.storage.durable import files
from bedside.appliance.storage.durable.frames import Frame, framed, frames_in, repaired
from bedside.appliance.storage.durable.spare import spare_for
from bedside.appliance.storage.outbox_v1 import FOLDER

FORMAT = 2  # it is part of the file's name, so no version ever opens a newer file

_TITLE = b"Bedside outbox"  # the first frame, by which an emptied file is told from an empty outbox
_NAME = re.compile(r"(?:demo-)?events\.v([0-9]{1,9})")
_MOST_REPAIRED = 20  # each takes some milliseconds
_MOST_SPARE_BYTES = 32 << 20


class Record(msgspec.Struct, frozen=True, array_like=True):
    id: str
    sent: bool = False  # the broker has taken it
    json: bytes = b""  # of the BedEvent; empty in a record that only says `sent`


_DECODER = msgspec.msgpack.Decoder(Record)


def journal_path(data_dir: Path, *, demo: bool = False) -> Path:
    """A demo has its own, so that its events never leave with a patient's."""
    return data_dir / FOLDER / f"{'demo-' * demo}events.v{FORMAT}"


class Journal:
    """What the disk does not take waits in a spare file. Any method may wait; one thread uses them."""

    def __init__(self, path: Path, notice: files.Notice) -> None:
        self._path, self._notice = path, notice
        self._spare = spare_for(path.parent.with_name(path.name))
        self._lock: int | None = None
        self._is_damaged = False
        self._size: int | None = None  # of what is sound; None if the file must be written anew
        self.records = 0  # in the file

    def open(self) -> list[Record]:
        """Raises OSError, and may then be tried again; or FolderInUse."""
        if self._lock is None:
            self._lock = files.lock_folder(self._path.parent)
        for other in filter(None, (_NAME.fullmatch(path.name) for path in self._path.parent.iterdir())):
            if int(other[1]) > FORMAT:
                self._notice.give(f"{FOLDER}/{other[0]} is from a newer version, and waits: upgrade Bedside")
        try:
            data = self._path.read_bytes()
        except FileNotFoundError:
            return []
        except PermissionError:
            raise
        except OSError:
            data = b""
        records, is_sound = _parsed(data)
        self._is_damaged, self._size = not is_sound, len(data) if is_sound else None
        self.records = len(records)
        return records

    def spared(self) -> list[Record]:
        """What an earlier run could not write."""
        with suppress(OSError):
            return _parsed(self._spare.read_bytes())[0] if self._spare else []
        return []

    def write(self, new: Sequence[Record], everything: Callable[[], Iterable[Record]], *, anew: bool) -> None:
        """`everything` gives the outbox as it is with `new`. Raises OSError, and may then be tried again."""
        try:
            if anew or self._size is None:
                self._rewrite(list(everything()))
            elif new:
                self._append(new, self._size)
        except FileNotFoundError:  # somebody has deleted it
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
            self._rewrite(list(everything()))
        if self._spare:
            self._spare.unlink(missing_ok=True)

    def spare(self, new: Sequence[Record]) -> None:
        with suppress(OSError):
            if self._spare and new:
                with self._spare.open("ab") as file:
                    if file.tell() < _MOST_SPARE_BYTES:
                        file.write(_packed(new))

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)

    def _append(self, records: Sequence[Record], size: int) -> None:
        descriptor, data = os.open(self._path, os.O_WRONLY), _packed(records)
        try:
            os.lseek(descriptor, size, os.SEEK_SET)
            files.write_all(descriptor, data)
            os.fsync(descriptor)
        except OSError:
            with suppress(OSError):
                os.ftruncate(descriptor, size)
            raise
        finally:
            os.close(descriptor)
        self._size, self.records = size + len(data), self.records + len(records)

    def _rewrite(self, records: Sequence[Record]) -> None:
        data = framed(_TITLE) + _packed(records)
        files.replace_whole(self._path, data, self._notice if self._is_damaged else None)
        self._is_damaged, self._size, self.records = False, len(data), len(records)


def _packed(records: Iterable[Record]) -> bytes:
    return b"".join(framed(msgspec.msgpack.encode(record)) for record in records)


def _parsed(data: bytes) -> tuple[list[Record], bool]:
    """What can be read, and whether that is all."""
    bodies: list[bytes | memoryview] = []
    stop = gaps = 0
    for frame in (*frames_in(data), Frame(len(data), len(data), memoryview(b""))):
        if frame.start > stop:
            gaps += 1
            bodies += [repaired(data[stop : frame.start]) or b""] if gaps <= _MOST_REPAIRED else []
        bodies.append(frame.body)
        stop = frame.stop
    records = []
    for body in bodies:
        with suppress(msgspec.DecodeError):
            records.append(_DECODER.decode(body))
    return records, bodies[0] == _TITLE and not gaps
