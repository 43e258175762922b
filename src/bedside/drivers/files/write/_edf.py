"""Continuous EDF+ and BDF+. edfio writes only whole signals from memory, and picks its own scale."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.counts import SAME_MV
from bedside.drivers.files.write._outgoing import (
    Annotation,
    Extent,
    Outgoing,
    one_line,
    plain,
    survey,
    unit_of,
)
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_STAMP_BYTES = 24  # the time that opens each record's annotations
_LONGEST_TEXT = 200
_SEARCHED = 2000  # counts beyond the signal, for a limit that eight characters spell exactly


@dataclass(frozen=True)
class _Range:
    """The header's four limits. EDF has no mark for a lost sample: `bottom`, below all others, stands in."""

    low: str
    high: str
    bottom: int
    top: int

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / (self.top - self.bottom)

    def counts(self, row: Samples) -> NDArray[np.int32]:
        steps = np.rint((row - float(self.low)) / self.step).clip(1, self.top - self.bottom)
        return (np.where(np.isfinite(row), steps, 0) + self.bottom).astype("<i4")


def write_edf(path: Path, signal: Outgoing, *, bdf: bool) -> float:
    info, width = signal.info, 3 if bdf else 2
    length, extents, notes = survey(signal)
    ranges, errors_mv = zip(*(_range(extent, 2 ** (8 * width)) for extent in extents), strict=True)
    rate = Fraction(info.rate_hz).limit_denominator(10)
    per_record = rate.numerator if math.isclose(rate, info.rate_hz) else round(info.rate_hz)
    duration = _spell(per_record / info.rate_hz)
    records = -(-length // per_record)
    notes += signal.annotations
    if padding := records * per_record - length:
        notes.append(Annotation(length / info.rate_hz, "Padding", duration_s=padding / info.rate_hz))
    start = signal.start if signal.start and 1985 <= signal.start.year <= 2084 else None
    offset_s = start.microsecond / 1e6 if start else 0.0
    lists = deque(_annotation(note, offset_s) for note in sorted(notes, key=lambda note: note.t))
    # With this room, every record but the last takes at least its share.
    room = _STAMP_BYTES + max(map(len, lists), default=0) + math.ceil(sum(map(len, lists)) / records)
    room += -room % width
    with path.open("wb") as file:
        file.write(_header(signal, start, ranges, width, (records, duration), (per_record, room // width)))
        index = 0
        for piece in signal.pieces(per_record):
            whole = np.pad(piece, ((0, 0), (0, -piece.shape[1] % per_record)), constant_values=np.nan)
            counts = np.stack([limits.counts(row) for limits, row in zip(ranges, whole, strict=True)])
            data = counts.view(np.uint8).reshape(len(counts), -1, per_record, 4)[..., :width]
            for record in data.swapaxes(0, 1):
                text = f"+{_seconds(offset_s + index * float(duration))}\x14\x14\0".encode()
                while lists and len(text) + len(lists[0]) <= room:
                    text += lists.popleft()
                file.write(record.tobytes() + text.ljust(room, b"\0"))
                index += 1
    return float(max((errors_mv[lead] for lead in info.leads), default=0))


def _range(extent: Extent, codes: int) -> tuple[_Range, float]:
    """The limits, and the most that a sample is off by them."""
    bottom = -codes // 2
    if scale := extent.scale:
        first, last = scale.counts(np.array([extent.low, extent.high])).tolist()
        if (spare := codes - (last - first) - 2) >= 0:
            outward = np.arange(min(spare // 2, _SEARCHED) + 1)
            below, low, low_error = _best_spelt(scale.values(first - 1 - outward))
            above, high, high_error = _best_spelt(scale.values(last + outward))
            first, last, error = first - 1 - below, last + above, max(low_error, high_error)
            if error < 0.25 / scale.gain:
                shift = 0 if bottom <= first and last < -bottom else bottom - first
                return _Range(low, high, first + shift, last + shift), error if error > SAME_MV else 0.0
    margin = max((extent.high - extent.low) / 1000, 1e-4, max(-extent.low, extent.high) / 1e4)
    limits = _Range(_spell(extent.low - margin), _spell(extent.high + margin), bottom, -bottom - 1)
    return limits, limits.step / 2


def _best_spelt(values: Samples) -> tuple[int, str, float]:
    texts = [_spell(value) for value in values.tolist()]
    errors = np.abs(np.array(texts, float) - values)
    best = int(np.maximum(errors, SAME_MV).argmin())
    return best, texts[best], float(errors[best])


def _spell(value: float) -> str:
    for decimals in range(6, -1, -1):
        if len(text := np.format_float_positional(value, decimals, unique=False, trim="-")) <= 8:
            return text
    raise BedsideError(f"EDF cannot hold a value of {value:g}; check the signal's units, or write CSV")


def _seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _annotation(note: Annotation, offset_s: float) -> bytes:
    duration = "" if note.duration_s is None else f"\x15{_seconds(note.duration_s)}"
    text = one_line(note.text)[:_LONGEST_TEXT] or note.symbol
    return f"+{_seconds(max(note.t, 0) + offset_s)}{duration}\x14{text}\x14\0".encode()


def _subfield(text: str) -> str:
    """The header takes ASCII alone. Accents are dropped, but a name that would lose a letter is left out."""
    is_whole = all(plain(letter) or not letter.isalnum() for letter in text)
    return (plain(text).replace(" ", "_") if is_whole else "") or "X"


def _header(
    signal: Outgoing,
    start: datetime | None,
    ranges: tuple[_Range, ...],
    width: int,
    records: tuple[int, str],
    lengths: tuple[int, int],
) -> bytes:
    def fields(size: int, values: Iterable[object]) -> bytes:
        return b"".join(plain(str(value))[:size].ljust(size).encode() for value in values)

    kind, top, channels = "BDF" if width == 3 else "EDF", 2 ** (8 * width - 1), signal.info.channels
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
    count = len(channels) + 1
    return b"".join(
        (
            b"\xffBIOSEMI" if width == 3 else b"0       ",
            fields(
                80,
                [
                    f"{_subfield(signal.number)[:40]} X X {_subfield(signal.name)}",
                    f"Startdate {date} X X Bedside {signal.comment}",
                ],
            ),
            fields(8, [*f"{start or datetime(1985, 1, 1):%d.%m.%y %H.%M.%S}".split(), 256 * (count + 1)]),
            fields(44, [f"{kind}+C"]),
            fields(8, records),
            fields(4, [count]),
            fields(16, [*(plain(channel.name) or "ECG" for channel in channels), f"{kind} Annotations"]),
            fields(80, [""] * count),
            fields(8, [*map(unit_of, channels), ""]),
            fields(8, [*(limits.low for limits in ranges), -1]),
            fields(8, [*(limits.high for limits in ranges), 1]),
            fields(8, [*(limits.bottom for limits in ranges), -top]),
            fields(8, [*(limits.top for limits in ranges), top - 1]),
            fields(80, [""] * count),
            fields(8, [*[lengths[0]] * len(channels), lengths[1]]),
            fields(32, [""] * count),
        )
    )
