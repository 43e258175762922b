"""Text in which a whole signal stands on one line.

Withings and Fitbit give each recording a row, with all of its samples in one cell. MATLAB and NumPy write a
row vector as one line.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bedside.drivers.files._arrays import ArrayRecording, Track
from bedside.drivers.files._patient import moment
from bedside.drivers.files._recording import check_size, truncated
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._text.decoding import batches, find_encoding
from bedside.drivers.files._units import split_label
from bedside.drivers.files._variables import RATE_NAME, recording_of
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_FEWEST_SAMPLES = 300  # more than a table has columns
_MOST_ROWS = 64  # of a table on its side
_LIST = re.compile(
    r"""(["\[]+ ?|(?<=[;\t]))([-+\d.][^"\[\];\t]{500,})([\]"]*)"""
)  # opening, samples, closing
_SAMPLES_NAME = re.compile(r"signal|samples|waveform|e[ck]g|voltages?|values|data", re.IGNORECASE)


def open_packed(path: Path) -> ArrayRecording | None:
    """None if the file is an ordinary table."""
    encoding = find_encoding(path)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = [line for line in file.read(1 << 14).split("\n") if line.strip(",;\t ")]
    long = next((at for at, line in enumerate(lines) if len(line) > 2 * _FEWEST_SAMPLES), None)
    if long is None or c.is_comment(lines[long]):
        return None
    listed = _LIST.search(lines[long])
    if long and listed and _SAMPLES_NAME.search(lines[long - 1]) and _is_numbers(listed[2]):
        check_size(path)
        rows = path.read_text(encoding, "replace").split("\n")
        return _recordings(path, rows, rows.index(lines[long - 1]))
    if _is_numbers(lines[long]) and len(lines) <= _MOST_ROWS:
        return _on_its_side(path, encoding)
    return None


def _is_numbers(text: str) -> bool:
    cells = re.split(r"[\s,;]+", text.replace('"', "").strip())[1:-1][:_FEWEST_SAMPLES]
    return len(cells) == _FEWEST_SAMPLES and all(c.is_number(cell) or c.is_blank(cell) for cell in cells)


def _delimiter(text: str) -> str:
    return next(
        (mark for mark in ";\t" if text.count(mark) > 2),
        "," if text.count(",") > text.count(" ") / 2 else " ",
    )


def _numbers(path: Path, line: int, cells: list[str]) -> Samples:
    decimal = c.decimal_mark(cells) or "."
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        try:
            values[at] = c.number(cell, decimal)
        except ValueError:
            raise BedsideError(
                f"{path}: line {line} has {cell[:30]!r} where a number should be; fix it"
            ) from None
    return values


def _setting(row: dict[str, str], key: str) -> float | None:
    cells = (cell for name, cell in row.items() if re.fullmatch(key, name))
    return next((c.number(cell, ".") for cell in cells if c.is_number(cell)), None)


def _recordings(path: Path, lines: list[str], header: int) -> ArrayRecording:
    delimiter = max(",;\t", key=lines[header].count)
    names = [name.casefold() for name in c.split(lines[header], delimiter)]
    tracks, starts = [], []
    for number, line in enumerate(lines[header + 1 :], header + 2):
        if not (listed := _LIST.search(line)):
            continue
        if listed[1] and not listed[3]:
            raise truncated(path, f"line {number} ends within its samples")
        row = dict(
            zip(names, c.split(line[: listed.start()] + line[listed.end() :], delimiter), strict=False)
        )
        text = listed[2].strip().rstrip(",;")
        rate, gain = _setting(row, RATE_NAME), _setting(row, r"scaling[ _]?factor")
        start = next((cell for name, cell in row.items() if re.search(r"date|time", name)), "")
        starts.append(
            moment(start[:19].replace("T", " "), "%Y-%m-%d %H:%M:%S")
            or moment(start, "%a %b %d %H:%M:%S UTC %Y")
        )
        unit = "mV" if gain else "uV" if "wearposition" in row else None  # Fitbit's key, and then Withings'
        values = _numbers(path, number, c.split(text, _delimiter(text)))
        tracks.append(Track(f"ECG {starts[-1] or start}".strip(), values, rate, unit, gain or 1.0))
    if len(tracks) == 1:
        return ArrayRecording(path, [replace(tracks[0], name="ECG")], typed=True, taken=starts[0])
    return ArrayRecording(path, tracks, typed=True, separate=True)


def _on_its_side(path: Path, encoding: str) -> ArrayRecording:
    rows: dict[str, Samples] = {}
    lines = (line for text in batches(path, encoding) for line in text.removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        if len(line) <= 2 * _FEWEST_SAMPLES or c.is_comment(line):
            continue
        if len(rows) == _MOST_ROWS:
            raise BedsideError(
                f"{path}: this holds many long rows, as a set of recordings does; save one of them"
            )
        cells = c.split(line.rstrip(",;\t "), _delimiter(line))
        name = "" if c.is_number(cells[0]) else cells.pop(0)
        rows[name if split_label(name)[0] and name not in rows else f"signal {len(rows)}"] = _numbers(
            path, number, cells
        )
    return recording_of(path, rows)
