"""Reads what was recorded, also while the monitor writes. It changes nothing and takes no lock."""

import errno
import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import numpy as np
from msgspec.structs import asdict

from bedside.appliance.events import AlarmChange, AlarmKind, AlarmSwitch, Priority
from bedside.appliance.limits import PatientKind
from bedside.appliance.measurements import Measurement, shown
from bedside.appliance.stay import Identity
from bedside.appliance.storage.alarm_log import AFTER_ONSET_S
from bedside.appliance.storage.history import HISTORY_S
from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording._codec import unpack
from bedside.appliance.storage.recording._format import Action, Entry, Header, StoredBeat, StoredVitals
from bedside.drivers.source import Block, Samples, SourceInfo
from bedside.errors import BedsideError

LONGEST_GAP_S = 3600.0  # after a longer break, or a longer step back of the clock, another recording begins
_LATE_S = 120.0  # a beat's class is stored after its samples
_PEEK_BYTES = 1 << 14
_LAST_SECOND_BYTES = 1 << 11  # as a rule; it makes the survey of three days several times as quick
_GENTLE_ENTRIES, _GENTLE_PAUSE_S = 10, 5e-5  # a thread that only computes would hold up the core's


@dataclass(frozen=True)
class Alarm:
    t: float  # when it was raised; before 0 if that was before this part of the recording
    name: str
    priority: Priority
    kind: AlarmKind
    text: str
    detail: str
    cleared_t: float | None = None  # None: it was still on when the monitor stopped, or is now
    acknowledged_t: float | None = None


@dataclass(frozen=True)
class Span:
    """A stretch that one run of the monitor recorded, in Unix seconds. It may have gaps of some minutes."""

    run: str
    zero: float  # when the run began
    since: float
    to: float


@dataclass(frozen=True)
class RecordedFile:
    path: Path
    patient: int
    header: Header
    length: int
    shift: int = 0  # from the run's sample indices to the recording's
    gently: bool = False

    @property
    def first(self) -> int:
        return self.header.first + self.shift

    @property
    def stop(self) -> int:
        return self.first + self.length

    def entries(self) -> Iterator[Entry]:
        for count, entry in enumerate(files.entries(read_file(self.path))):
            if self.gently and not count % _GENTLE_ENTRIES:
                time.sleep(_GENTLE_PAUSE_S)
            yield entry


@dataclass(frozen=True)
class Recording:
    """A Source: one patient's signal on one time line, with restarts and standby as gaps.

    Every `t` is in seconds from its first sample.
    """

    patient: int  # the stay's number in this folder
    _files: tuple[RecordedFile, ...]
    _epoch: float  # of index 0
    _first: int
    _stop: int
    _notes: tuple[float, float] = (-math.inf, math.inf)  # indices; a discharge may follow the last sample
    identity: Identity = field(default_factory=Identity)  # as it was last corrected, like the next
    patient_kind: PatientKind | None = None  # unknown if version 0.1 recorded it

    @property
    def info(self) -> SourceInfo:
        return replace(self._files[0].header.info, duration_s=self.duration_s)

    @property
    def stay(self) -> str:
        """Its id, as on the ward. Empty if version 0.1 recorded all of it."""
        return self._files[-1].header.stay

    @property
    def bed(self) -> str:
        return self._files[0].header.bed

    @property
    def ward(self) -> str | None:
        return self._files[0].header.ward

    @property
    def qtc_formula(self) -> str:
        return self._files[0].header.qtc_formula

    @property
    def measurements(self) -> list[Measurement]:
        """Those that the unit had at any time in it."""
        return shown({key for file in self._files for key in file.header.measurements})

    @property
    def start(self) -> datetime:
        """In UTC."""
        return datetime.fromtimestamp(self._epoch + self._first / self._rate_hz, UTC)

    @property
    def duration_s(self) -> float:
        return (self._stop - self._first) / self._rate_hz

    @property
    def _rate_hz(self) -> float:
        return self._files[0].header.info.rate_hz

    def part(self, start_s: float = -math.inf, stop_s: float = math.inf) -> "Recording":
        """As much of this range as there is, which may be nothing."""
        a, b = (self._first + t * self._rate_hz for t in (start_s, stop_s))
        first, stop = (round(min(max(index, self._first), self._stop)) for index in (a, b))
        notes = (max(a, self._notes[0]), min(b, self._notes[1]))
        return replace(self, _first=first, _stop=max(first, stop), _notes=notes)

    def padded(self, start_s: float, stop_s: float) -> Samples:
        """As `samples`, of exactly this range: NaN outside the recording, and where a lead was off."""
        first, stop = (self._first + round(t * self._rate_hz) for t in (start_s, stop_s))
        samples = replace(self, _first=first, _stop=stop).samples()
        for file in (file for file in self._files if file.first < stop and file.stop > first):
            for entry in file.entries():
                for channel, *ends in entry.lead_off:
                    a, b = (max(entry.start + file.shift + end - first, 0) for end in ends)
                    samples[channel : channel + 1, a:b] = np.nan
        return samples

    def spans(self) -> list[Span]:
        """Oldest first."""
        ranges: list[tuple[RecordedFile, int]] = []
        for file in (file for file in self._files if file.length):
            joins = ranges and (ranges[-1][0].header.run, ranges[-1][1]) == (file.header.run, file.first)
            ranges.append((ranges.pop()[0] if joins else file, file.stop))
        return [
            Span(file.header.run, *(self._epoch + i / self._rate_hz for i in (file.shift, file.first, stop)))
            for file, stop in ranges
        ]

    def strip(self, alarm: Alarm) -> "Recording":
        """The 32 seconds around an alarm, as on the bed's screen."""
        return self.part(alarm.t + AFTER_ONSET_S - HISTORY_S, alarm.t + AFTER_ONSET_S)

    def blocks(self, size: int) -> Iterator[Block]:
        done = self._first
        for file in self._files:
            for entry in file.entries() if file.first < self._stop and file.stop > done else ():
                start = entry.start + file.shift
                a, b = max(start, done), min(start + entry.length, self._stop, file.stop)
                if a < b:
                    samples = np.array([unpack(channel, entry.length) for channel in entry.channels])
                    for at in range(a, b, size):
                        yield Block(at - self._first, samples[:, at - start : min(at + size, b) - start])
                    done = b
        if done < self._stop:  # so that a part which ends in a gap has its full length
            yield Block(self._stop - self._first - 1, np.full((len(self.info.channels), 1), np.nan))

    def samples(self) -> Samples:
        """[channel, sample], with gaps as NaN. Take a `part` first: three days of a lead fill 500 MB."""
        whole = np.full((len(self.info.channels), self._stop - self._first), np.nan)
        for block in self.blocks(1 << 16):
            whole[:, block.start : block.stop] = block.samples
        return whole

    def close(self) -> None:
        """No file stays open."""

    def vitals(self) -> Iterator[StoredVitals]:
        """One for each second that was monitored."""
        for header, entry, offset_s in self._near():
            moved = (files.vitals_of(row, header, offset_s) for row in entry.vitals)
            yield from (vitals for vitals in moved if 0 < vitals.t <= self.duration_s)

    def beats(self) -> Iterator[StoredBeat]:
        for _, entry, offset_s in self._near():
            moved = (StoredBeat(beat.t + offset_s, beat.label) for beat in entry.beats)
            yield from (beat for beat in moved if 0 <= beat.t < self.duration_s)

    def actions(self) -> list[Action]:
        since_s, until_s = self._noted_s()
        moved = (Action(a.t + offset_s, a.text) for _, entry, offset_s in self._near() for a in entry.actions)
        return [action for action in moved if since_s <= action.t <= until_s]

    def alarms(self) -> list[Alarm]:
        """Those that were on at some time in this recording, in the order that they were raised."""
        alarms: list[Alarm] = []
        runs: list[str] = []
        latest: dict[str, int] = {}
        run_ends_s: dict[str, float] = {}
        for file in self._files:
            offset_s, run = (file.shift - self._first) / self._rate_hz, file.header.run
            run_ends_s[run] = (file.stop - self._first) / self._rate_hz
            for change in (change for entry in file.entries() for change in entry.changes):
                t, i = change.t + offset_s, latest.get(change.name)
                if change.state == "raised":
                    latest[change.name] = len(alarms)
                    alarms.append(
                        Alarm(t, change.name, change.priority, change.kind, change.text, change.detail)
                    )
                    runs.append(run)
                elif i is not None and change.state == "cleared":
                    alarms[i] = replace(alarms[i], cleared_t=t, detail=change.detail)
                elif i is not None:
                    alarms[i] = replace(alarms[i], acknowledged_t=t)
        since_s, until_s = self._noted_s()
        return [
            alarm
            for alarm, run in zip(alarms, runs, strict=True)
            if alarm.t <= until_s
            and (run_ends_s[run] if alarm.cleared_t is None else alarm.cleared_t) >= since_s
        ]

    def alarm_events(self) -> Iterator[tuple[str, float, list[AlarmChange | AlarmSwitch]]]:
        """For each run: its id, when it ended, and the events of its alarms as the core gave them."""
        ends_s = {file.header.run: (file.stop - self._first) / self._rate_hz for file in self._files}
        for run, near in groupby(self._near(), lambda item: item[0].run):
            events: list[AlarmChange | AlarmSwitch] = []
            for _, entry, offset_s in near:
                for change in map(asdict, entry.changes):
                    times = {
                        k: change[k] + offset_s for k in ("t", "began", "until") if change[k] is not None
                    }
                    events.append(AlarmChange(**change | times))
                events += (AlarmSwitch(t + offset_s, name, off) for t, name, off in entry.switches)
            yield run, ends_s[run], events

    def _noted_s(self) -> tuple[float, float]:
        since_s, until_s = ((index - self._first) / self._rate_hz for index in self._notes)
        return since_s, until_s

    def _near(self) -> Iterator[tuple[Header, Entry, float]]:
        """The entries that may bear on this part, each with what to add to its times."""
        late = _LATE_S * self._rate_hz
        for file, following in zip(self._files, [*self._files[1:], None], strict=True):
            if file.first <= self._notes[1] + late and (not following or following.first >= self._notes[0]):
                offset_s = (file.shift - self._first) / self._rate_hz
                yield from ((file.header, entry, offset_s) for entry in file.entries())


def read_recordings(
    data_dir: Path,
    *,
    without_run: str = "",
    gently: bool = False,
    survey: Callable[[Path, int], RecordedFile | None] | None = None,
) -> list[Recording]:
    """All that a bed has stored, oldest first whatever its clock said. Each holds some signal.

    A running monitor leaves out its own run, and reads `gently`, with pauses for its other threads.
    """
    folder = files.folder_in(data_dir)
    try:
        names = files.names_in(folder)
    except FileNotFoundError:
        if folder.name == files.FOLDER:
            return []
        newer = data_dir / files.FOLDER
        raise BedsideError(
            f"{newer} has format {files.stated_format(newer)}, and this version knows only "
            f"{files.FORMAT}; upgrade Bedside to read it"
        ) from None
    except OSError as error:
        raise _unreadable(folder, error) from None
    surveyed = filter(None, ((survey or survey_file)(folder / str(name), name.patient) for name in names))
    found = [
        replace(file, gently=True) if gently else file for file in surveyed if file.header.run != without_run
    ]
    epochs = {file.header.run: file.header.epoch for file in found}  # the clock's last word holds for the run
    groups: list[tuple[float, list[RecordedFile]]] = []
    run, patient, end = "", 0, -math.inf
    for file in found:
        header, rate_hz = file.header, file.header.info.rate_hz
        overlap_s = end - epochs[header.run] - header.first / rate_hz
        # A clock that is a little behind must not fold the time line. After a long step back, the wrong
        # clock may as well be the earlier one, so each run keeps its own date.
        if header.run != run and file.patient == patient and 0 < overlap_s <= LONGEST_GAP_S:
            epochs[header.run] += overlap_s
        run, patient, epoch = header.run, file.patient, epochs[header.run]
        start = epoch + header.first / rate_hz
        if not groups or abs(start - end) > LONGEST_GAP_S or _kind(file) != _kind(groups[-1][1][0]):
            groups.append((epoch, []))
        origin, group = groups[-1]
        shift = round((epoch - origin) * rate_hz)
        group.append(replace(file, shift=shift))
        end = origin + group[-1].stop / rate_hz
    known = {file.patient: file.header for file in found}
    return [
        Recording(
            group[0].patient,
            tuple(group),
            origin,
            filled[0].first,
            filled[-1].stop,
            identity=known[group[0].patient].identity,
            patient_kind=known[group[0].patient].patient_kind,
        )
        for origin, group in groups
        if (filled := [file for file in group if file.length])
    ]


def read_header(path: Path) -> Header | None:
    return files.header_in(read_file(path, _PEEK_BYTES)) or files.header_in(read_file(path))


def _kind(file: RecordedFile) -> tuple[object, ...]:
    info = file.header.info
    return file.patient, info.rate_hz, info.channels, file.header.qtc_formula


def survey_file(path: Path, patient: int) -> RecordedFile | None:
    """From the file's two ends, if they are enough."""
    if not (header := read_header(path)):
        return None
    for size in (-_LAST_SECOND_BYTES, -_PEEK_BYTES, None):
        if stops := [
            entry.start + entry.length for entry in files.entries(read_file(path, size)) if entry.length
        ]:
            return RecordedFile(path, patient, header, stops[-1] - header.first)
    return RecordedFile(path, patient, header, 0)


def read_file(path: Path, size: int | None = None) -> bytes:
    """A negative size counts from the end."""
    try:
        with path.open("rb") as file:
            if size and size < 0:
                file.seek(max(os.fstat(file.fileno()).st_size + size, 0))
            return file.read(size and abs(size))
    except FileNotFoundError:  # it has just grown too old
        return b""
    except OSError as error:
        if error.errno == errno.EIO:  # a bad sector is a gap, and does not hide the rest
            return b""
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: OSError) -> BedsideError:
    advice = "run this as the monitor's user" if isinstance(error, PermissionError) else "check --data-dir"
    return BedsideError(f"cannot read {path}: {error.strerror}; {advice}")
