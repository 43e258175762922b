"""EDF, EDF+ and BDF files.

edfio would hold a whole BDF file in memory, so it is handed the header and a few records at a time.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bedside.drivers.files._patient import NOBODY, Patient, moment
from bedside.drivers.files._recording import CHUNK_SAMPLES, Chunk, Contents, Signal, damaged, truncated
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_BLOCK = 256  # bytes of header for the file, and again for each signal
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_LABEL_BYTES = 16
_BEFORE_LENGTHS = 216  # bytes for each signal, ahead of the samples-a-record fields
_WRITTEN_HERE = re.compile(rb"\AStartdate \S+ X X Bedside (DEMO\b)?")
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")


class EdfRecording:
    """A frame is the shortest step that all signals share, so that a gap need not be whole records long."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._read_layout()
            edf = self._parse(self._read(0, min(1, self._records)))
            lengths = [signal.samples_per_data_record for signal in edf.signals]
            self._frames_a_record = int(np.gcd.reduce(lengths)) if lengths else 1
            signals = tuple(self._describe(i, signal) for i, signal in enumerate(edf.signals))
            self._frame_hz = self._frames_a_record / edf.data_record_duration if signals else 0.0
        except (ValueError, ArithmeticError, LookupError, UnboundLocalError) as error:
            raise damaged(path, "EDF or BDF", error) from error
        self._first_onset_s = self._onset_s(self._read(0, 1)) if self._has_gaps and self._records else 0.0
        last = self._records - 1
        frames = self._frame_of(last, self._read(last, 1)) + self._frames_a_record if last >= 0 else 0
        patient, taken = _identity(self._header.decode("latin-1"))
        demo = bool((ours := _WRITTEN_HERE.search(self._header[88:168])) and ours[1])
        self.contents = Contents(
            path, signals, self._frame_hz, frames, patient=patient, taken=taken, notes=self._notes, demo=demo
        )

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        step = max(1, 8 * CHUNK_SAMPLES // self._record_bytes)
        size, per_record, end = self._record_bytes, self._frames_a_record, 0
        for first in range(0, self._records, step):
            count = min(step, self._records - first)
            data = self._read(first, count)
            signals = self._parse(data).signals
            with warnings.catch_warnings(action="ignore"):  # an uncalibrated signal is left without a unit
                rows = [self._values(signals[i]).reshape(count, -1) for i in places]
            frames = [self._frame_of(first + i, data[i * size : (i + 1) * size]) for i in range(count)]
            breaks = [i for i in range(1, count) if abs(frames[i] - frames[i - 1] - per_record) > 1]
            for a, b in pairwise([0, *breaks, count]):
                if frames[a] < end - 1 - per_record // 2:
                    raise BedsideError(f"{self._path}: record {first + a} goes back in time; export it again")
                frame = frames[a] if frames[a] > end + 1 else end  # onsets are rounded
                yield Chunk(frame, [row[a:b].ravel() for row in rows])
                end = frame + (b - a) * per_record

    def _values(self, signal: Any) -> Samples:
        """Our own files have the lowest count in a gap. As a flat wave it would be an arrest or an apnoea."""
        values: Samples = signal.data
        if _WRITTEN_HERE.search(self._header[88:168]):
            return np.where(signal.digital == signal.digital_min, np.nan, values)
        return values

    def _read_layout(self) -> None:
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            header = file.read(_BLOCK)
            count = int(header[_SIGNAL_COUNT]) if len(header) == _BLOCK else 0
            header += file.read(_BLOCK * max(count, 0))
        if len(header) < _BLOCK * (count + 1):
            raise truncated(self._path, "it ends within its header")
        self._header = header
        self._is_bdf = header.startswith(b"\xff")
        at = _BLOCK + _BEFORE_LENGTHS * count
        sizes = [int(header[at + 8 * i : at + 8 * i + 8]) * (3 if self._is_bdf else 2) for i in range(count)]
        self._record_bytes = sum(sizes)
        held, stated = (size - len(header)) // self._record_bytes, int(header[_RECORD_COUNT])
        if stated > 0 and not held:
            raise truncated(self._path, f"it holds none of its {stated} records")
        self._records = min(stated, held) if stated > 0 else held  # −1: the recorder never closed the file
        self._notes: tuple[str, ...] = ()
        if held < stated or (stated <= 0 and (size - len(header)) % self._record_bytes):
            self._notes = (
                f"the file is truncated: {held} of its {max(stated, held + 1)} records are whole, "
                "and only those were read",
            )
        labels = [header[_BLOCK + _LABEL_BYTES * i :][:_LABEL_BYTES] for i in range(count)]
        notes = next((i for i, label in enumerate(labels) if label[1:].startswith(b"DF Annotations")), None)
        self._has_gaps = notes is not None and header[193:197] == b"DF+D"
        self._notes_at = sum(sizes[:notes])

    def _read(self, first: int, count: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(len(self._header) + first * self._record_bytes)
            data = file.read(count * self._record_bytes)
        if len(data) < count * self._record_bytes:
            raise truncated(self._path, "it shrank while it was being read")
        return data

    def _parse(self, records: bytes) -> Any:
        import edfio

        file = bytearray(self._header + records)
        file[_RECORD_COUNT] = b"%-8d" % (len(records) // self._record_bytes)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(file), header_encoding="latin-1")

    def _describe(self, place: int, signal: Any) -> Signal:
        counts, span = signal.digital_max - signal.digital_min, signal.physical_max - signal.physical_min
        name = signal.label.strip() or f"signal {place}"
        per_frame = signal.samples_per_data_record // self._frames_a_record
        if not counts or not span:
            return Signal(name, "counts", per_frame)
        return Signal(name, signal.physical_dimension.strip() or None, per_frame, abs(counts / span))

    def _frame_of(self, index: int, record: bytes) -> int:
        if not self._has_gaps:
            return index * self._frames_a_record
        return round((self._onset_s(record) - self._first_onset_s) * self._frame_hz)

    def _onset_s(self, record: bytes) -> float:
        """edfio does not give the time that opens each record's annotations."""
        if match := _ONSET.match(record, self._notes_at):
            return float(match[0])
        raise BedsideError(f"{self._path}: a record of this discontinuous file has no time; export it again")


def _identity(header: str) -> tuple[Patient, str]:
    """The patient and the start, from the fields that EDF+ defines. Plain EDF has free text there."""
    who, start = header[8:88].split(), header[88:168].split()
    if len(who) < 4 or len(start) < 2 or start[0] != "Startdate":
        return NOBODY, ""
    number, sex, born, name = ("" if field == "X" else field.replace("_", " ") for field in who[:4])
    taken = moment(f"{start[1]} {header[176:184]}", "%d-%b-%Y %H.%M.%S")
    return Patient.of(name, number, moment(born, "%d-%b-%Y")[:10], sex, taken=taken), taken
