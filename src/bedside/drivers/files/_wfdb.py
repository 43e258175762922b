"""WFDB records, decoded by the wfdb package a stretch at a time."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bedside.drivers.files._patient import Patient, moment
from bedside.drivers.files._recording import CHUNK_SAMPLES, Chunk, Contents, Signal, reading, truncated
from bedside.drivers.files._units import mv_per
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_BYTES_A_SAMPLE = {
    "8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3,
}  # fmt: skip
_FLAC = ("508", "516", "524")
_DIFFERENCES = "8"
_NOTHING = "~"  # in place of a segment or a signal file
_MAX_HEADER_BYTES = 1 << 22
_MICRO = re.compile(r"/[µμ]V", re.IGNORECASE)
_NAME = re.compile(r"[-\w]+", re.ASCII)
_FILE_NAME = re.compile(r"[-\w]+(\.\w+)?", re.ASCII)
_RECORD_NUMBER = re.compile(r"[\d.]+(/[\d.]+(\(-?[\d.]+\))?)?")
_DATE_OR_TIME = re.compile(r"\d:\d|\d[-/]\w+[-/]\d")
_DEMO = re.compile(r"# DEMO[,;]")
_POINT_ZERO = re.compile(r"(?<=\d)\.0*(?=\)|$)")  # where the format asks for a whole number


def header_for(path: Path) -> Path | None:
    """The header of the record that a path stands for: itself, by bare name, or by a signal file."""
    if not path.name:
        return None
    if not path.is_file():
        header = path.with_name(f"{path.name}.hea")
        return header if header.is_file() else None
    if path.suffix.lower() == ".hea":
        return path
    # A record's signal files may be named after it with an ending, as in rec_e.dat.
    for stem in dict.fromkeys((path.stem, path.stem.rpartition("_")[0])):
        header = path.with_name(f"{stem}.hea")
        names = {line.split()[0] for line in _lines(header)[1:]} if header.is_file() else ()
        if any(_signal_file(header, name) == path for name in names):
            return header
    return None


def _text(header: Path) -> list[str]:
    if header.stat().st_size > _MAX_HEADER_BYTES:
        raise BedsideError(f"{header}: a WFDB header may hold {_MAX_HEADER_BYTES >> 20} MiB; shorten it")
    data = header.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return [line for line in (line.strip().strip("\x1a\0") for line in text.splitlines()) if line]


def _lines(header: Path) -> list[str]:
    """A header without its comments."""
    return [line for line in _text(header) if not line.startswith("#")]


def _reading(path: Path) -> AbstractContextManager[None]:
    return reading(path, "a WFDB record")


def _signal_file(header: Path, name: str) -> Path:
    """People rename a record's files and leave its header as it was."""
    named = header.parent / Path(name).name
    renamed = header.with_suffix(named.suffix)
    return renamed if not named.exists() and renamed != header and renamed.is_file() else named


def _normalised(header: Path) -> tuple[list[str], dict[str, str]]:
    """The header as wfdb can read it, and the true name of each file in it.

    wfdb refuses odd dates, and names with a dot or an accent. It drops what is not ASCII, so µV would be V.
    """
    first, *rest = _lines(header)
    name, *numbers = first.split()
    record, slash, segments = name.partition("/")
    numbers = list(takewhile(lambda field: not _DATE_OR_TIME.search(field), numbers[:3]))
    if not all(map(_RECORD_NUMBER.fullmatch, numbers)):  # wfdb would take the default rate
        raise ValueError(f"its first line is {first!r:.60}")
    lines = [" ".join([(record if _NAME.fullmatch(record) else "record") + slash + segments, *numbers])]
    aliases: dict[str, str] = {}
    for line in rest:
        file, *fields = _MICRO.sub("/uV", line).split(maxsplit=8)
        usable = slash or file == _NOTHING or _FILE_NAME.fullmatch(file)
        aliases.setdefault(file, file if usable else f"signals-{len(aliases)}.dat")
        fields[1:7] = [_POINT_ZERO.sub("", field) for field in fields[1:7]]
        lines.append(" ".join([aliases[file], *fields]).encode("ascii", "ignore").decode())
    return lines, {alias: file for file, alias in aliases.items()}


@contextmanager
def _record_name(header: Path, frames: int | None = None, rate_hz: float = 0.0) -> Iterator[str]:
    """A name under which wfdb reads the record rightly: its own, or that of a corrected copy of its header.

    wfdb cannot read a part of a record whose header gives no length, and takes '::' for a chain of URLs.
    """
    lines, files = _normalised(header)
    paths = {alias: _signal_file(header.absolute(), name) for alias, name in files.items()}
    if frames is not None:
        lines[0] = " ".join([*lines[0].split()[:2], str(rate_hz), str(frames)])
    elif (
        header.suffix == ".hea"
        and "::" not in str(header.absolute())
        and header.read_bytes().isascii()
        and lines == _lines(header)
        and all(alias == path.name for alias, path in paths.items())
    ):
        yield str(header.absolute().with_suffix(""))
        return
    with TemporaryDirectory(prefix="bedside-") as folder:
        for alias, path in paths.items():
            if alias != "record.hea":
                Path(folder, Path(alias).name).symlink_to(path)
        Path(folder, "record.hea").write_text("\n".join(lines) + "\n")
        yield str(Path(folder, "record"))


def _identity(header: Path) -> tuple[Patient, str]:
    """The age and sex that databases put in comments, and the start if it is written as the format asks."""
    comments = "\n".join(line for line in _text(header) if line.startswith("#"))
    age, sex = (re.search(rf"(?i)[#\s]<?{key}>?:[ \t]*(\w+)", comments) for key in ("age", "sex"))
    taken = moment(" ".join(_lines(header)[0].split()[4:6]), "%H:%M:%S %d/%m/%Y", "%H:%M:%S.%f %d/%m/%Y")
    return Patient.of(sex=sex[1] if sex else "", age_years=age[1] if age else ""), taken


def _read_header(header: Path) -> Any:
    import wfdb

    if not header.is_file():
        raise BedsideError(f"{header}: this segment of the record is missing; copy it beside the others")
    with _reading(header), _record_name(header) as name:
        return wfdb.rdheader(name)


@dataclass(frozen=True)
class _Segment:
    """A record with signal files of its own."""

    header: Path
    fields: Any
    frames: int

    @classmethod
    def open(cls, header: Path, fields: Any) -> "_Segment":
        if len(fields.file_name or ()) != fields.n_sig:
            raise truncated(header, f"it describes {len(fields.file_name or ())} of {fields.n_sig} signals")
        names = [name for name in dict.fromkeys(fields.file_name or ()) if name != _NOTHING]
        held = {name: _frames_held(header, fields, name) for name in names}
        frames = fields.sig_len or min(held.values(), default=0)
        for name in names:
            if held[name] < frames:
                raise truncated(header, f"{name} holds {held[name]} of {frames} samples")
        return cls(header, fields, frames)

    @property
    def signals(self) -> tuple[Signal, ...]:
        fields = self.fields
        return tuple(
            Signal(
                fields.sig_name[i] or f"signal {i}",
                fields.units[i],
                fields.samps_per_frame[i] or 1,
                fields.adc_gain[i],
            )
            for i in range(fields.n_sig)
        )

    def read(self, places: list[int], step: int) -> Iterator[dict[int, Samples]]:
        """The signals at these places, `step` frames at a time."""
        import wfdb

        fields = self.fields
        carried = dict.fromkeys(places, 0.0)
        length = None if fields.sig_len else self.frames
        with _reading(self.header), _record_name(self.header, length, fields.fs) as name:
            for first in range(0, self.frames, step):
                stop = min(first + step, self.frames)
                record = wfdb.rdrecord(name, first, stop, channels=places, smooth_frames=False)
                values = dict(zip(places, record.e_p_signal, strict=True))
                for i in places:
                    if fields.fmt[i] == _DIFFERENCES:  # wfdb sums each stretch from the record's first value
                        values[i] += carried[i]
                        origin = ((fields.init_value[i] or 0) - fields.baseline[i]) / fields.adc_gain[i]
                        carried[i] = values[i][-1] - origin
                yield values


def _frames_held(header: Path, fields: Any, name: str) -> int:
    path = _signal_file(header, _normalised(header)[1].get(name, name))
    if not path.is_file():
        raise BedsideError(f"{header}: its signal file {path.name} is missing; copy it into the same folder")
    places = [i for i, file_name in enumerate(fields.file_name) if file_name == name]
    form, offset = fields.fmt[places[0]], fields.byte_offset[places[0]] or 0
    per_frame = [fields.samps_per_frame[i] or 1 for i in places]
    if form in _FLAC:
        import soundfile

        with _reading(path), soundfile.SoundFile(path) as sound:
            sound.seek(sound.frames - 1)  # fails if the end is cut off
            return int((sound.frames - offset) // per_frame[0])
    if form not in _BYTES_A_SAMPLE:
        raise BedsideError(f"{header}: WFDB format {form} is not known; save the record in format 16")
    return max(0, int((path.stat().st_size - offset) / _BYTES_A_SAMPLE[form] + 1e-6) // sum(per_frame))


class WfdbRecording:
    """A record of one segment or many."""

    def __init__(self, header: Path) -> None:
        fields = _read_header(header)
        self._by_name = getattr(fields, "layout", None) == "variable"
        self._segments: list[tuple[int, _Segment | None]] = []
        if hasattr(fields, "seg_name"):
            for name, frames in zip(fields.seg_name, fields.seg_len, strict=True):
                part = header.with_name(f"{name}.hea")
                segment = None if name == _NOTHING else _Segment.open(part, _read_header(part))
                if segment and frames and segment.frames != frames:
                    raise truncated(header, f"{name} holds {segment.frames} of {frames} samples")
                self._segments.append((int(frames), segment))
        else:
            segment = _Segment.open(header, fields)
            self._segments.append((segment.frames, segment))
        signals = next((segment.signals for _, segment in self._segments if segment), ())
        frames, (patient, taken) = sum(n for n, _ in self._segments), _identity(header)
        demo = any(map(_DEMO.match, _text(header)))
        self.contents = Contents(
            header, signals, float(fields.fs), frames, patient=patient, taken=taken, demo=demo
        )

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        wanted = [self.contents.signals[i] for i in places]
        # wfdb decodes every signal of a file, wanted or not.
        step = max(1, 2 * CHUNK_SAMPLES // sum(signal.per_frame for signal in self.contents.signals))
        origin = 0
        for frames, segment in self._segments:
            own = segment.signals if segment else ()
            found = [self._place_in(own, place) for place in places]
            present = sorted({i for i in found if i is not None})
            stretches = segment.read(present, step) if segment and present else iter(())
            for first in range(0, frames, step):
                values = next(stretches, {})
                count = min(step, frames - first)
                rows = [
                    np.full(count * signal.per_frame, np.nan) if i is None else _as(signal, own[i], values[i])
                    for signal, i in zip(wanted, found, strict=True)
                ]
                yield Chunk(origin + first, rows)
            next(stretches, None)  # lets it tidy up
            origin += frames

    def _place_in(self, own: tuple[Signal, ...], place: int) -> int | None:
        if not self._by_name:
            return place if place < len(own) else None
        name = self.contents.signals[place].name
        return next((i for i, signal in enumerate(own) if signal.name == name), None)


def _as(wanted: Signal, stored: Signal, values: Samples) -> Samples:
    """A segment's values in the unit of the whole record."""
    mv_stored, mv_wanted = mv_per(stored.unit), mv_per(wanted.unit)
    if mv_stored == mv_wanted:
        return values
    return values * (mv_stored / mv_wanted if mv_stored and mv_wanted else np.nan)
