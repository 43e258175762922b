"""The recording's folder, for the one monitor that writes to it. Any method may wait, or raise OSError."""

import math
import os
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bedside.appliance.limits import PatientKind
from bedside.appliance.options import Options
from bedside.appliance.stay import Identity, Stay
from bedside.appliance.storage.durable.files import Notice, lock_folder, replace_whole, write_all
from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording._codec import Packer
from bedside.appliance.storage.recording._format import Entry, Header, Name
from bedside.appliance.storage.recording._syncer import Syncer
from bedside.drivers.counts import Scale
from bedside.drivers.source import Samples, SourceInfo

SYNC_EVERY_S = 10.0  # what a power cut can cost; each sync wears the card
_FILE_S = 600.0  # the oldest signal is deleted in steps of this
_MOST_FILES = 20_000  # a month takes 4,500, and each start one more
_HEADER_COPIES = (1, 30, 300)  # after so many entries, so that they lie in different sectors
_FINE = {
    "ecg": Scale(2000.0),  # 0.5 µV is below any front end's own noise
    "pcg": Scale(2.0**15),
    "pleth": Scale(100.0),  # a module's goes from 0 to 100, or is in counts
    "resp": Scale(2000.0),  # in ohms or counts
    "spo2": Scale(10.0),
    "pulse": Scale(10.0),
}


@dataclass(frozen=True)
class RecorderSetup:
    data_dir: Path
    info: SourceInfo
    options: Options = field(default_factory=Options)
    bed: str = "1"
    ward: str | None = None
    keep_hours: float = 72
    computed: bool = False  # the source interpolates or simulates, so its last digits mean nothing
    numbered: tuple[str, int] | None = None  # a stay that files without an id belong to, and their number


@dataclass
class Batch:
    """An entry in the making. Times and indices count from the run's first sample."""

    start: int
    stay: Stay
    identity: Identity = field(default_factory=Identity)
    measurements: tuple[str, ...] = ()  # the keys of its vitals
    patient_kind: PatientKind | None = None
    epoch: float = 0.0
    urgent: bool = False  # it goes to the card at once
    made_at: float = 0.0
    samples: list[Samples] = field(default_factory=list)
    vitals: list[files.VitalsRow] = field(default_factory=list)
    beats: list[files.StoredBeat] = field(default_factory=list)
    changes: list[files.Change] = field(default_factory=list)
    actions: list[files.Action] = field(default_factory=list)
    switches: list[tuple[float, str, bool]] = field(default_factory=list)
    lead_off: list[tuple[int, int, int]] = field(default_factory=list)


@dataclass
class _File:
    path: Path
    descriptor: int
    header: Header
    stay: Stay
    entries: int = 0
    has_samples: bool = False


class Store:
    def __init__(self, setup: RecorderSetup, run: str, syncer: Syncer, notice: Notice) -> None:
        self._setup, self._run, self._syncer = setup, run, syncer
        self._folder = folder = files.folder_in(setup.data_dir)
        self._packers = [
            Packer(setup.info.rate_hz, _FINE[c.kind] if setup.computed else None) for c in setup.info.channels
        ]
        self._file: _File | None = None
        self._synced_at = -math.inf
        self._lock = lock_folder(folder)
        try:
            self._state_format(notice)
            self._names = deque(files.names_in(folder))
            self._highest_number = max((name.patient for name in self._names), default=0)
            self._recorded_s = self._measure()
            self._continued = self._last_stay()
            self._numbered: tuple[Stay, int] | None = None
        except BaseException:
            os.close(self._lock)
            raise

    def write(self, batch: Batch) -> None:
        """After a failure the batch may be given again: what was torn is not read, and a new file begins."""
        rows = np.hstack(batch.samples) if batch.samples else np.empty((0, 0))
        channels = [packer.pack(row) for packer, row in zip(self._packers, rows, strict=False)]
        self._prune()
        file = self._file if self._file and self._belongs(batch, self._file) else self._begin(batch)
        header = files.framed(file.header) if file.entries in (0, *_HEADER_COPIES) else b""
        notes = (batch.vitals, batch.beats, batch.changes, batch.actions)
        entry = Entry(
            batch.start, rows.shape[1], channels, *notes, switches=batch.switches, lead_off=batch.lead_off
        )
        try:
            write_all(file.descriptor, header + files.framed(entry))
        except OSError:
            self._end()
            if not file.entries:  # it holds nothing, and a full disk must not collect such files
                file.path.unlink(missing_ok=True)
                self._names.pop()
            raise
        file.entries, file.has_samples = file.entries + 1, file.has_samples or bool(channels)
        self._recorded_s += rows.shape[1] / self._setup.info.rate_hz
        if batch.urgent or time.monotonic() >= self._synced_at + SYNC_EVERY_S:
            self._synced_at = time.monotonic()
            self._syncer.sync(file.path)

    def close(self) -> None:
        self._end()
        os.close(self._lock)

    def _state_format(self, notice: Notice) -> None:
        if self._folder.name == files.OWN_FOLDER:
            notice.give(
                f"{files.FOLDER} is from a newer version, so {files.OWN_FOLDER} is used: upgrade Bedside"
            )
        path = self._folder / files.FORMAT_FILE
        if files.stated_format(self._folder) != files.FORMAT:
            replace_whole(path, b"%d\n" % files.FORMAT, notice)

    def _last_stay(self) -> tuple[str, int] | None:
        for name in reversed(self._names):
            if header := files.header_in(self._read(name)):
                return (header.stay, name.patient) if header.stay else self._setup.numbered
        return None

    def _number(self, stay: Stay) -> int:
        """A short name for the stay in this folder. Only the same id gets the same number."""
        if not self._numbered and self._continued and self._continued[0] == stay.id:
            self._numbered = stay, self._continued[1]
        if not self._numbered or self._numbered[0] != stay:
            self._highest_number += 1
            self._numbered = stay, self._highest_number
        return self._numbered[1]

    def _belongs(self, batch: Batch, file: _File) -> bool:
        if (batch.stay, batch.identity, batch.epoch) != (file.stay, file.header.identity, file.header.epoch):
            return False
        if (batch.measurements, batch.patient_kind) != (file.header.measurements, file.header.patient_kind):
            return False
        if not os.fstat(file.descriptor).st_nlink:  # somebody has deleted it
            return False
        longest_s = min(_FILE_S, self._setup.keep_hours * 3600 / 10)
        is_young = batch.start - file.header.first < longest_s * self._setup.info.rate_hz
        return not batch.samples or (is_young and (file.has_samples or batch.start == file.header.first))

    def _begin(self, batch: Batch) -> _File:
        self._end()
        setup, number = self._setup, self._names[-1].number + 1 if self._names else 1
        name = Name(number, self._number(batch.stay), round(self._recorded_s))
        path = self._folder / str(name)
        header = Header(
            self._run,
            batch.epoch,
            batch.start,
            setup.info,
            setup.bed,
            setup.ward,
            setup.options.qtc_formula,
            batch.stay.id,
            batch.measurements,
            batch.identity,
            batch.patient_kind,
        )
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        self._file = _File(path, descriptor, header, batch.stay)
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
        header = files.header_in(data := self._read(self._names[-1]))
        length = sum(entry.length for entry in files.entries(data))
        return self._names[-1].recorded_s + (length / header.info.rate_hz if header else 0)

    def _read(self, name: Name) -> bytes:
        try:
            return (self._folder / str(name)).read_bytes()
        except OSError:  # one bad sector must not stop the recording for good
            return b""
