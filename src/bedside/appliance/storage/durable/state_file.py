"""A small state that must be right after a restart. It is kept in three places.

Two files on the disk are overwritten in place, one after the other. So a full disk takes a change, and
neither a power cut nor one damaged file loses the state. A spare in the machine's memory is written before
them. It covers a disk that is read-only or hangs, and it alone can prove that no later change was lost.
"""

import os
import threading
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Literal, TypeVar

import msgspec

from bedside.appliance.storage.durable import files
from bedside.appliance.storage.durable.frames import OVERHEAD_BYTES, framed, frames_in
from bedside.appliance.storage.durable.spare import remove_orphans, spare_for
from bedside.errors import BedsideError

COPIES = ("first", "second")
OPEN_WITHIN_S = 5.0
RETRY_S = 1.0
_SLOW_AFTER_S = 5.0
_CLOSE_WITHIN_S = 2.0
_ORPHAN_AFTER_S = 24 * 3600  # a data folder may be missing only because its disk has failed

_State = TypeVar("_State")


class _Envelope(msgspec.Struct, frozen=True):
    format: Literal[1]
    generation: int
    had_folder: bool  # tells a folder that was deleted from one that could never be made
    state: bytes


@dataclass(frozen=True)
class Found(Generic[_State]):
    state: _State | None
    # "latest": nothing came after it. "unproven": something may have. "superseded": something did.
    standing: Literal["latest", "unproven", "superseded"] = "latest"


class StateFile(Generic[_State]):
    """Making one waits for the disk, though not for long. Nothing else waits, and nothing raises."""

    def __init__(self, folder: Path, kind: type[_State], reserved_bytes: int) -> None:
        self._folder, self._kind, self._reserved_bytes = folder, kind, reserved_bytes
        self._notice = files.Notice()
        self._work = threading.Condition()
        self._lock: int | None = None
        self._spare: int | None = None
        self._copy: _Envelope | None = None
        self._damaged: list[Path] = []
        self._is_new = self._tried = self._closing = self._superseded = False
        self._unwritten: bytes | None = None
        self._busy_since: float | None = time.monotonic()
        self._error: Exception | None = None
        self._generation = 0
        self._thread = threading.Thread(target=self._run, name=folder.name, daemon=True)
        self._thread.start()
        with self._work:
            self.disk_hangs = not self._work.wait_for(lambda: self._tried, OPEN_WITHIN_S)
            self.found = self._chosen()

    @property
    def in_use(self) -> bool:
        """Another process has the folder, so this one keeps nothing."""
        return isinstance(self._error, files.FolderInUse)

    @property
    def fault(self) -> str | None:
        if error := self._error:
            return files.what_to_check(error)
        since = self._busy_since
        return files.TOO_SLOW if since and time.monotonic() - since > _SLOW_AFTER_S else self._notice.text

    def save(self, state: _State, *, supersedes: bool = False) -> None:
        """`supersedes` says that the state before must not be taken up again, even if this one is lost."""
        if self.in_use:
            return
        self._generation += 1
        packed = zlib.compress(msgspec.msgpack.encode(state), 1)
        body = msgspec.msgpack.encode(_Envelope(1, self._generation, self._lock is not None, packed))
        body += b"."  # marks where the padding begins
        self._write_spare(body, supersedes)
        with self._work:
            self._unwritten = body
            self._work.notify_all()

    def flush(self, timeout_s: float) -> bool:
        """Wait until the disk has the last state. False at the timeout."""
        with self._work:
            return self._work.wait_for(lambda: self._unwritten is None, timeout_s)

    def close(self) -> None:
        with self._work:
            self._closing = True
            self._work.notify_all()
        self._thread.join(_CLOSE_WITHIN_S)
        if self._spare is not None:
            os.close(self._spare)
            self._spare = None

    def _chosen(self) -> Found[_State]:
        data = b"" if self.in_use else self._open_spare()
        if self.in_use:
            return Found(None)
        spare, copy = self._opened(data), self._copy
        self._generation = max((each.generation for each in (spare, copy) if each), default=0)
        if spare and spare.had_folder and self._is_new:
            return Found(None, "superseded")
        if spare and spare.generation == self._generation:
            return Found(self._unpacked(spare))
        if copy:
            return Found(self._unpacked(copy), "superseded" if data and not spare else "unproven")
        is_empty = self._is_new or (self._lock is not None and not self._damaged)
        return Found(None, "latest" if is_empty and not data else "superseded")

    def _open_spare(self) -> bytes:
        try:
            if path := spare_for(self._folder):
                self._spare = files.lock(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
                return path.read_bytes()
        except files.FolderInUse as error:
            self._error = error
        except OSError:
            pass
        return b""

    def _write_spare(self, body: bytes, supersedes: bool) -> None:
        if self._spare is None:
            return
        try:
            os.lseek(self._spare, 0, os.SEEK_SET)
            files.write_all(self._spare, data := framed(body))
            os.ftruncate(self._spare, len(data))
            self._superseded = False
        except OSError:  # an empty spare proves nothing, and a torn one proves a loss
            self._superseded |= supersedes
            with suppress(OSError):
                os.ftruncate(self._spare, int(self._superseded))

    def _opened(self, data: bytes) -> _Envelope | None:
        """None if it is damaged, or of a later version."""
        for frame in frames_in(data):
            with suppress(msgspec.DecodeError, zlib.error, BedsideError):
                envelope = msgspec.msgpack.decode(bytes(frame.body).rstrip(b"\0")[:-1], type=_Envelope)
                self._unpacked(envelope)
                return envelope
        return None

    def _unpacked(self, envelope: _Envelope) -> _State:
        return msgspec.msgpack.decode(zlib.decompress(envelope.state), type=self._kind)

    # The rest runs on the disk's thread.

    def _run(self) -> None:
        while not self.in_use:
            last_try, body = self._closing, self._unwritten
            self._busy_since, error = time.monotonic(), None
            try:
                if self._lock is None:
                    self._open()
                if body:
                    self._write(body)
            except Exception as failure:  # whatever it is, it must become an alarm and be tried again
                error = failure
            with self._work:
                self._busy_since, self._tried = None, True
                self._error = self._error if self.in_use else error
                if not error and self._unwritten is body:
                    self._unwritten = None
                self._work.notify_all()
                if last_try:
                    break
                if error:
                    self._work.wait_for(lambda: self._closing, RETRY_S)
                else:
                    self._work.wait_for(lambda: self._closing or self._unwritten)
        if self._lock is not None:
            os.close(self._lock)

    def _open(self) -> None:
        self._is_new = not os.path.lexists(self._folder)
        self._lock = files.lock_folder(self._folder)
        for path in (self._folder / name for name in COPIES):
            try:
                copy = self._opened(path.read_bytes())
            except FileNotFoundError:
                continue
            except OSError:
                copy = None
            self._copy = self._copy or copy
            self._damaged += [] if copy else [path]
        remove_orphans(time.time() - _ORPHAN_AFTER_S)

    def _write(self, body: bytes) -> None:
        while self._damaged:
            with suppress(FileNotFoundError):
                self._notice.damaged(self._damaged[-1])
            self._damaged.pop()
        for path in (self._folder / name for name in COPIES):
            is_new = not path.exists()
            size = self._reserved_bytes if is_new else path.stat().st_size
            data = framed(body.ljust(size - OVERHEAD_BYTES, b"\0"))
            if len(data) > size or is_new:
                files.replace_whole(path, data)
                continue
            descriptor = os.open(path, os.O_WRONLY)
            try:
                files.write_all(descriptor, data)
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
