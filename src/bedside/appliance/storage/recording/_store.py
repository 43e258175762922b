"""The recording's folder, for the one monitor that writes to it. Any method may wait, or raise OSError."""

import errno
import fcntl
import math
import os
import re
import secrets
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bedside.appliance.commands import Restore
from bedside.appliance.options import Options
from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording._codec import Packer
from bedside.appliance.storage.recording._format import Entry, Header, Name
from bedside.appliance.storage.recording._state import restored
from bedside.appliance.storage.recording._syncer import Syncer
from bedside.drivers.counts import Scale
from bedside.drivers.source import Samples, SourceInfo

SYNC_EVERY_S = 10.0  # what a power cut can cost; each sync wears the card
_FILE_S = 600.0  # the oldest signal is deleted in steps of this
_MOST_FILES = 20_000  # a month takes 4,500, and each start one more
_FINE = {"ecg": Scale(2000.0), "pcg": Scale(2.0**15)}  # 0.5 µV is below any front end's own noise
_MARKER = re.compile(r"patient([0-9]+)")


@dataclass(frozen=True)
class RecorderSetup:
    data_dir: Path
    info: SourceInfo
    options: Options = field(default_factory=Options)
    bed: str = "1"
    ward: str | None = None
    keep_hours: float = 72
    computed: bool = False  # the source interpolates or simulates, so its last digits mean nothing


@dataclass
class Batch:
    """An entry in the making. Times and indices count from the run's first sample."""

    start: int
    admissions: int  # and discharges, since the run began
    epoch: float = 0.0
    state: bytes = b""
    urgent: bool = False  # it goes to the card at once
    made_at: float = 0.0
    samples: list[Samples] = field(default_factory=list)
    vitals: list[files.StoredVitals] = field(default_factory=list)
    beats: list[files.StoredBeat] = field(default_factory=list)
    changes: list[files.Change] = field(default_factory=list)
    actions: list[files.Action] = field(default_factory=list)


@dataclass
class _File:
    path: Path
    descriptor: int
    header: Header
    admissions: int
    state: bytes = b""
    has_samples: bool = False


class Store:
    def __init__(self, setup: RecorderSetup, syncer: Syncer) -> None:
        self._setup, self._syncer = setup, syncer
        self._folder = folder = setup.data_dir / files.FOLDER
        self._run = secrets.token_hex(4)
        self._packers = [
            Packer(setup.info.rate_hz, _FINE[c.kind] if setup.computed else None) for c in setup.info.channels
        ]
        self._file: _File | None = None
        self._synced_at = -math.inf
        stated = files.check_format(folder)
        for each in (setup.data_dir, folder):
            each.mkdir(0o700, parents=True, exist_ok=True)
        self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with suppress(PermissionError):  # a FAT memory stick has no modes
                folder.chmod(0o700)
            if not os.access(folder, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            if not stated:
                (folder / files.FORMAT_FILE).touch(0o600)
                (folder / files.FORMAT_FILE).write_text(f"{files.FORMAT}\n")
                syncer.sync(folder / files.FORMAT_FILE)
            self._names = deque(files.names_in(folder))
            marks = filter(None, (_MARKER.fullmatch(path.name) for path in folder.iterdir()))
            self._marked = max((int(mark[1]) for mark in marks), default=0)
            last = max([self._marked, *(name.patient for name in self._names)])
            self._first_patient = last + 1
            self._recorded_s = self._measure()
        except BaseException:
            os.close(self._lock)
            raise

    def last_state(self) -> Restore | None:
        """Where the last run left its patient, unless this is another bed, or a demo after a real one."""
        setup = self._setup
        for name in reversed(self._names):
            if name.patient != self._first_patient - 1:
                break
            header = next(rest := files.frames(self._read(name)), None)
            states = [entry.state for entry in rest if isinstance(entry, Entry) and entry.state]
            if isinstance(header, Header) and states:
                same = (header.bed, header.ward, header.info.demo) == (setup.bed, setup.ward, setup.info.demo)
                return restored(states[-1], setup.options) if same else None
        return None

    def carry_on(self) -> None:
        """The run begins with the last patient, and not with a new one."""
        self._first_patient -= 1

    def mark(self, admissions: int) -> None:
        """Name the present patient by an empty file. Even a full disk can rename it at a discharge."""
        if (patient := self._first_patient + admissions) != self._marked:
            marker = self._folder / f"patient{patient}"
            try:
                (self._folder / f"patient{self._marked}").replace(marker)
            except FileNotFoundError:
                marker.touch(0o600)
            self._marked = patient
            self._syncer.sync(self._folder)

    def write(self, batch: Batch) -> None:
        """After a failure the batch may be given again: what was torn is not read, and a new file begins."""
        rows = np.hstack(batch.samples) if batch.samples else np.empty((0, 0))
        channels = [packer.pack(row) for packer, row in zip(self._packers, rows, strict=False)]
        self._prune()
        file, data = self._file, b""
        if file is None or not self._belongs(batch, file):
            file = self._begin(batch)
            data = files.framed(file.header)
        state = batch.state if batch.state != file.state else b""
        notes = (batch.vitals, batch.beats, batch.changes, batch.actions)
        entry = files.framed(Entry(batch.start, rows.shape[1], channels, *notes, state))
        left = memoryview(data + entry)
        try:
            while left:
                left = left[os.write(file.descriptor, left) :]
        except OSError:
            self._end()
            if data:  # it holds nothing, and a full disk must not collect such files
                file.path.unlink(missing_ok=True)
                self._names.pop()
            raise
        file.state, file.has_samples = batch.state, file.has_samples or bool(channels)
        self._recorded_s += rows.shape[1] / self._setup.info.rate_hz
        if batch.urgent or time.monotonic() >= self._synced_at + SYNC_EVERY_S:
            self._synced_at = time.monotonic()
            self._syncer.sync(file.path)

    def close(self) -> None:
        self._end()
        os.close(self._lock)

    def _belongs(self, batch: Batch, file: _File) -> bool:
        if (batch.admissions, batch.epoch) != (file.admissions, file.header.epoch):
            return False
        if not os.fstat(file.descriptor).st_nlink:  # somebody has deleted it
            return False
        longest_s = min(_FILE_S, self._setup.keep_hours * 3600 / 10)
        is_young = batch.start - file.header.first < longest_s * self._setup.info.rate_hz
        return not batch.samples or (is_young and (file.has_samples or batch.start == file.header.first))

    def _begin(self, batch: Batch) -> _File:
        self._end()
        setup, number = self._setup, self._names[-1].number + 1 if self._names else 1
        name = Name(number, self._first_patient + batch.admissions, round(self._recorded_s))
        path = self._folder / str(name)
        header = Header(
            self._run, batch.epoch, batch.start, setup.info, setup.bed, setup.ward, setup.options.qtc_formula
        )
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        self._file = _File(path, descriptor, header, batch.admissions)
        self._names.append(name)
        self._syncer.sync(self._folder)
        return self._file

    def _end(self) -> None:
        if file := self._file:
            self._file = None
            self._syncer.sync(file.path)
            with suppress(OSError):
                os.close(file.descriptor)

    def _prune(self) -> None:
        names, oldest_s = self._names, self._recorded_s - self._setup.keep_hours * 3600
        while len(names) > 1 and (names[1].recorded_s < oldest_s or len(names) > _MOST_FILES):
            (self._folder / str(names[0])).unlink(missing_ok=True)
            names.popleft()

    def _measure(self) -> float:
        if not self._names:
            return 0.0
        header = next(rest := files.frames(self._read(self._names[-1])), None)
        length = sum(entry.length for entry in rest if isinstance(entry, Entry))
        return self._names[-1].recorded_s + (
            length / header.info.rate_hz if isinstance(header, Header) else 0
        )

    def _read(self, name: Name) -> bytes:
        try:
            return (self._folder / str(name)).read_bytes()
        except OSError:  # one bad sector must not stop the recording for good
            return b""
