"""Working out a table's layout from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bedside.drivers.files._leads import kind_of
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._text.cells import Column
from bedside.drivers.files._text.timing import is_ramp
from bedside.drivers.files._units import is_unit, mv_per, seconds_per, split_label
from bedside.errors import BedsideError

SAMPLE_ROWS = 400  # enough to show each column's kind and decimal mark
HEADER_REACH = 4  # lines above the data in which the names may stand

_TIME = re.compile(r"^(t|ts|x ?time)$|time|zeit|temps\b|tiempo|tempo\b|tijd|elapsed|clock|date|epoch")
_INDEX = re.compile(r"(sample|frame|row|seq)s? ?(#|no|nr|num|number|index|idx|id|count|interval)?|n|no|nr|#"
                    r"|index|idx|counter|nseq|unnamed 0")  # fmt: skip
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|abtastrate|(?<!\w[ _])rate(?=.*(?:hz|hertz)))(?:[ _]?hz)?"
    r"(?:\W|hz){1,10}?(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(r"\b(?:units?|einheit)\W+(\w+)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Where a table's numbers are, and what they mean."""

    delimiter: str
    first_line: int  # of the data, counted from 0
    width: int  # cells in a row, without empty ones at its end
    signals: tuple[Column, ...]
    time: Column | None  # times, or failing that sample numbers
    counts_samples: bool  # `time` is known to hold sample numbers
    stated_rate_hz: float | None  # from a title row
    headings: frozenset[str]  # lines above the data, which come again where files were joined


def find_layout(path: Path, lines: list[str]) -> Layout:
    body = [line for line in lines if re.search(r"\d", line) and not c.is_comment(line)]
    sample = body[len(body) // 2 :][:SAMPLE_ROWS] if len(body) > 20 else body[-max(1, len(body) // 2) :]
    delimiter = _find_delimiter(path, lines, sample)
    rows = [c.split(line, delimiter) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    rows = [row for row in rows if len(row) == width]
    while width and not any(row[width - 1] for row in rows):
        width -= 1
    spread = [c.split(line, delimiter) for line in body[:: len(body) // SAMPLE_ROWS + 1]]
    columns = _find_columns(rows + [row for row in spread if rows and len(row) == len(rows[0])], width)
    first = _first_data_line(lines, delimiter, columns, width)
    if first is None:
        raise BedsideError(f"{path}: found no columns of numbers, so no ECG; choose another file")

    above = [line for line in lines[:first] if re.search(r"\w", line)]
    labels, titles = _find_labels(path, above, delimiter, width, numbered=lines[first].startswith('"1"'))
    title = "\n".join(titles)
    unit = next((unit for unit in _STATED_UNIT.findall(title) if mv_per(unit)), None)
    columns += [Column(place, columns[-1].decimal) for place in range(width, len(labels))]
    if labels:
        columns = [replace(col, name=labels[col.place][0], unit=labels[col.place][1]) for col in columns]

    timing = [col for col in columns if _is_timing(col, columns, spread)]
    signals = [col for col in columns if col not in timing]
    rate = _STATED_RATE.search(title)
    time = min(timing, key=lambda col: _timing_rank(col, rows), default=None)
    return Layout(
        delimiter,
        first,
        max(width, len(labels)),
        tuple(replace(s, name=s.name or f"signal {i}", unit=s.unit or unit) for i, s in enumerate(signals)),
        time,
        time is not None and _counts_samples(time),
        float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) if rate else None,
        frozenset(line.strip() for line in above),
    )


def _find_delimiter(path: Path, lines: list[str], sample: list[str]) -> str:
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample]

    def mostly(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in bare) > len(bare) / 2

    for delimiter in ";|\t":
        if mostly(re.escape(delimiter)) and not (delimiter == "\t" and mostly(r",\t")):
            return delimiter
    if not mostly(",") or mostly(r"\d,\d+ +[+-]?\d"):
        return c.SPACES if mostly(r"\S\s+\S") else ";"  # one column: any delimiter that it lacks
    numeric = [line for line in bare if not re.search(r"[^\W\deE]", line)]
    if not numeric or not all(re.fullmatch(r"[+−-]?\d+(,\d+([eE][+-]?\d+)?)?", line) for line in numeric):
        return ","
    return ";" if _is_one_column(path, lines, numeric) else ","


def _is_one_column(path: Path, lines: list[str], numeric: list[str]) -> bool:
    """Whether rows like 12,345 are one number with a decimal comma, and not two whole numbers."""
    if any(re.search(r"^[−-]0,|,0\d|[eE]", line) for line in numeric):
        return True
    named = [
        line for line in lines[:SAMPLE_ROWS] if re.search(r"[^\W\d]", line) and "nan" not in line.lower()
    ]
    if named:
        names = c.split(named[-1], ",")
        return len(names) != 2 or is_unit(names[1])
    wholes = np.array([float(line.partition(",")[0].replace("−", "-")) for line in numeric])
    if is_ramp(wholes):
        return False
    if np.abs(wholes).max() < 10:
        return True
    raise BedsideError(
        f"{path}: {numeric[0]} may be one number or two; add a first row that names the columns"
    )


def _find_columns(rows: list[list[str]], width: int) -> list[Column]:
    """The columns that hold numbers or times. Those of words are no signals."""
    marks: dict[int, str | None] = {}
    columns = []
    for place in range(width):
        filled = [row[place] for row in rows if row[place].lower() not in c.MISSING]
        numbers = [cell for cell in filled if c.is_number(cell)]
        if len(numbers) >= len(filled) / 2:
            marks[place] = c.decimal_mark(numbers)
        elif sum(map(c.is_clock, filled)) > len(filled) / 2:
            columns.append(Column(place, clock=True))
    usual = "," if "," in marks.values() else "."
    columns += [Column(place, mark or usual) for place, mark in marks.items()]
    return sorted(columns, key=lambda column: column.place)


def _first_data_line(lines: list[str], delimiter: str, columns: list[Column], width: int) -> int | None:
    def is_data(line: str) -> bool:
        row = c.split(line, delimiter)
        if c.is_comment(line) or len(row) < width or not re.search(r"\d|nan", line, re.IGNORECASE):
            return False
        return all(
            cell.lower() in c.MISSING or (c.is_clock(cell) if column.clock else c.is_number(cell))
            for column, cell in ((column, row[column.place]) for column in columns)
        )

    for at, line in enumerate(lines if columns else ()):
        # Numbers just above a row of names belong to the title.
        below = lines[at + 1 : at + HEADER_REACH]
        if is_data(line) and not any(_has_names(c.split(b, delimiter)) and not c.is_comment(b) for b in below
                                     if not is_data(b)):  # fmt: skip
            return at
    return None


def _has_names(row: Sequence[str]) -> bool:
    names = [split_label(cell)[0] for cell in row]
    return any(kind_of(name) != "unknown" or _TIME.search(name.casefold()) for name in names)


def _find_labels(
    path: Path, above: list[str], delimiter: str, width: int, *, numbered: bool
) -> tuple[list[tuple[str, str | None]], list[str]]:
    """Each column's name and unit (none if there is no header), and the title rows."""
    units: list[str] = []
    for back, line in enumerate(reversed(above[-HEADER_REACH:]), 1):
        if _STATED_RATE.search(line) or _STATED_UNIT.match(line.lstrip('#% "')) or "sep=" in line[:5]:
            continue
        line = re.sub(r"^\s*(#+|%|//) *(?=[^,;\t])", "", line)
        row = _header_cells(line, delimiter, width)
        plain = [cell.strip("()[] ") for cell in row]
        is_units = sum(map(is_unit, plain)) > sum(map(bool, plain)) / 2 or any(map(mv_per, plain))
        has_row_above = (
            back < len(above) and len(_header_cells(above[-back - 1], delimiter, width)) >= width - 1
        )
        if is_units and not units and not _has_leads(plain) and has_row_above:
            units = plain
            continue
        if len(row) == width - 1 and numbered:  # R gives no name to its column of row numbers
            row = ["index", *row]
        if len(row) >= width and (len(row) == width or _has_names(row)) and sum(map(bool, row)) >= width - 1:
            labels = [split_label(cell) for cell in row]
            for place, unit in enumerate(units[: len(labels)]):
                labels[place] = (labels[place][0], unit or labels[place][1])
            return labels, above[:-back] + above[len(above) - back + 1 :]
        if sum(_has_names([cell]) for cell in row) > 1 and delimiter != c.SPACES:
            raise BedsideError(f"{path}: the header names {len(row)} of {width} columns; name each of them")
    return [("", unit or None) for unit in units] if len(units) == width else [], above


def _has_leads(row: list[str]) -> bool:
    """Whether a row names signals. V alone says nothing: it is a lead and a unit."""
    return any(kind_of(cell) != "unknown" and not is_unit(cell) for cell in row)


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    """A header's cells. Above columns set off by spaces, it may use any delimiter."""
    if delimiter == c.SPACES:
        wide = [re.split(pattern, line.strip()) for pattern in (r"\s{2,}|\t", r"\s*[,;]\s*")]
        spaced = [c.split(line, delimiter), c.split(re.sub(r"(?i)\b(lead|ecg|elapsed) ", r"\1_", line), " ")]
        return next((row for row in (*spaced, *wide) if len(row) == width), spaced[0])
    row = c.split(line, delimiter)
    while len(row) > width and not row[-1]:
        row.pop()
    return row


def _counts_samples(column: Column) -> bool:
    name = re.sub(r"[\s_.:]+", " ", column.name.casefold()).strip()
    return bool(_INDEX.fullmatch(name)) and seconds_per(column.unit) is None


def _values(column: Column, rows: list[list[str]]) -> list[float]:
    cells = [row[column.place] for row in rows if len(row) > column.place]
    return [column.read(cell) for cell in cells if (c.is_clock if column.clock else c.is_number)(cell)]


def _is_timing(column: Column, columns: list[Column], rows: list[list[str]]) -> bool:
    if column.clock:
        return True
    if mv_per(column.unit) or kind_of(column.name) != "unknown":
        return False
    if _TIME.search(column.name.casefold()) or seconds_per(column.unit):
        return True
    if len(columns) == 1:
        return False
    if _counts_samples(column) and not column.name.lower().startswith("sample"):  # which may be its value
        return True
    return column in columns[:2] and is_ramp(np.array(_values(column, rows)))


def _timing_rank(column: Column, rows: list[list[str]]) -> tuple[bool, bool, int]:
    """Times before sample numbers, and fine times before coarse."""
    values = _values(column, rows)
    by_ones = not column.clock and not column.unit and set(np.diff(values)) == {1.0}
    return _counts_samples(column), by_ones, -len(set(values))
