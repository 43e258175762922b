"""Working out a table's layout from its first lines."""

import re
import statistics
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bedside.drivers.files._leads import kind_of
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._text.cells import Column
from bedside.drivers.files._text.header import HEADER_REACH, TIME_NAME, Header, find_header, has_names
from bedside.drivers.files._text.programs import Declaration
from bedside.drivers.files._text.statements import stated_lead, stated_rate_hz, stated_unit
from bedside.drivers.files._timing import Counter, is_ramp
from bedside.drivers.files._units import is_unit, mv_per, seconds_per
from bedside.errors import BedsideError

SAMPLE_ROWS = 400  # enough to show each column's kind and decimal mark

_UNIX_TIME_S = 1e9  # a column that rises from here is a computer's clock, wherever it stands
_MISWRITTEN = re.compile(r"\([\d.,]+\)|[\d.,]+-")  # an accountant's minus: reading the column names the line
_FEWEST_COUNTED = 100
_INDEX = re.compile(r"(sample|frame|row|seq)s? ?(#|no|nr|num|number|index|idx|id|count|interval)?|n|no|nr|#"
                    r"|index|idx|counter|nseq|unnamed 0")  # fmt: skip


@dataclass(frozen=True)
class Layout:
    """Where a table's numbers are, and what they mean."""

    delimiter: str
    first_line: int  # of the data, counted from 0
    width: int  # cells in a row, without empty ones at its end
    signals: tuple[Column, ...]
    time: Column | None  # times, or failing that sample numbers
    counts_samples: bool  # `time` is known to hold sample numbers
    counter: Column | None  # a sample number that keeps starting again
    stated_rate_hz: float | None  # from a title row
    headings: frozenset[str]  # lines above the data, which come again where files were joined
    notes: tuple[str, ...]
    first_column: Column | None  # if rows begin with a number or a time, whether or not that is read


def find_layout(path: Path, lines: list[str], declared: Declaration) -> Layout:
    """Of a table whose first lines these are. What its program has declared needs no guessing."""
    lines = [""] * declared.first_line + lines[declared.first_line :]
    body = [line for line in lines if re.search(r"\d", line) and not c.is_comment(line)]
    body = [line for line in body if not line.rstrip().endswith("!")] or body
    sample = body[len(body) // 2 :][:SAMPLE_ROWS] if len(body) > 20 else body[-max(1, len(body) // 2) :]
    delimiter = declared.delimiter or _find_delimiter(path, lines, sample)
    rows = [c.split(line, delimiter) for line in sample]
    width = statistics.mode(map(len, rows)) if rows else 0
    rows = [row for row in rows if len(row) == width]
    while width and not any(row[width - 1] for row in rows):
        width -= 1
    spread = [c.split(line, delimiter) for line in body[:: len(body) // SAMPLE_ROWS + 1]]
    columns = _find_columns(rows + [row for row in spread if rows and len(row) == len(rows[0])], width)
    first = _first_data_line(lines, delimiter, columns, width)
    if first is None:
        raise BedsideError(f"{path}: found no columns of numbers, so no ECG; choose another file")

    first_column = columns[0] if columns[0].place == 0 else None
    if delimiter == "," and not declared.columns:
        _refuse_decimal_commas(path, rows, width)

    above = [line for line in lines[:first] if re.search(r"[^\W_]", line)]
    if declared.columns:
        header = Header([], above, above[-1] if above and not c.is_comment(above[-1]) else None)
        width, columns = max(width, len(declared.columns)), _as_declared(columns, declared)
    else:
        header = find_header(path, above, delimiter, width, numbered=lines[first].startswith('"1"'))
        columns += [Column(place, columns[-1].decimal) for place in range(width, len(header.labels))]
        width = max(width, len(header.labels))
    if labels := header.labels:
        columns = [
            replace(col, name=labels[col.place][0], unit=col.unit or labels[col.place][1]) for col in columns
        ]

    counter = next((col for col in columns if _is_counter(col, columns, rows)), None)
    timing = [col for col in columns if col is not counter and _is_timing(col, columns, spread)]
    signals = [col for col in columns if col not in timing and col is not counter]
    time = min(timing, key=lambda col: _timing_rank(col, rows), default=None)
    unit, lead = stated_unit(header.titles), stated_lead(header.titles) if len(signals) == 1 else None
    notes = []
    if header.stray:
        number = first - lines[:first][::-1].index(header.stray)
        row = c.split(header.stray, delimiter)
        if (labels or declared.columns) and len(row) >= width > 1 and any(map(c.is_number, row)):
            cell = next((cell for cell in row if not c.is_number(cell)), row[0])
            raise BedsideError(
                f"{path}: line {number} has {cell[:30]!r} where a number should be; fix or delete that line"
            )
        notes.append(f"line {number} ({header.stray.strip()[:30]!r}) is no sample, and was passed over")
    if _holds_lengths(signals, c.split(lines[first], delimiter), spread[1:]):
        first += 1
        notes.append(f"line {first} holds the columns' lengths, not samples, and was passed over")
    return Layout(
        delimiter,
        first,
        width,
        tuple(
            replace(s, name=s.name or lead or f"signal {i}", unit=s.unit or unit)
            for i, s in enumerate(signals)
        ),
        time,
        time is not None and _counts_samples(time),
        counter,
        declared.rate_hz or stated_rate_hz(header.titles),
        frozenset(line.strip() for line in above),
        tuple(notes),
        first_column,
    )


def _refuse_decimal_commas(path: Path, rows: list[list[str]], width: int) -> None:
    """Whole numbers with a sign, and next to them digits such as 023, are two halves of one number."""
    for place in range(width - 1):
        pairs = [f"{row[place]},{row[place + 1]}" for row in rows if row[place + 1]]
        if all(re.fullmatch(r"[−-]?\d+,\d+", pair) for pair in pairs) and (
            cut := next((pair for pair in pairs if re.fullmatch(r"[−-](0|[1-9]\d*),0\d+", pair)), None)
        ):
            raise BedsideError(
                f"{path}: commas part the columns, and are also decimal marks, as in {cut}; "
                "save it with semicolons or with decimal points"
            )


def _holds_lengths(signals: list[Column], first: list[str], later: list[list[str]]) -> bool:
    """Whether a first row is one of whole numbers, far beyond anything that follows it."""
    values = [(own[0], _values(column, later)) for column in signals if (own := _values(column, [first]))]
    values = [(value, rest) for value, rest in values if np.isfinite(value)]
    counts = [(count, rest) for count, rest in values if count.is_integer() and count >= _FEWEST_COUNTED]
    beyond = (len(rest) > 20 and 0 < _FEWEST_COUNTED * max(map(abs, rest)) < count for count, rest in counts)
    return len(counts) > len(values) / 2 and any(beyond)


def _as_declared(columns: list[Column], declared: Declaration) -> list[Column]:
    """The declared columns, each written as it was found to be."""
    found = {column.place: column for column in columns}
    return [
        replace(column, place=place, decimal=found[place].decimal, clock=found[place].clock)
        for place, column in enumerate(declared.columns)
        if column and place in found
    ]


def _find_delimiter(path: Path, lines: list[str], sample: list[str]) -> str:
    if declared := re.match(r'"?sep=(\\t|.)', lines[0], re.IGNORECASE):
        return declared[1].replace("\\t", "\t")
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
    suffixes: dict[int, str] = {}
    columns = []
    for place in range(width):
        filled = [row[place] for row in rows if not c.is_blank(row[place])]
        ending = re.search(r"(?<=\d) ?[^\W\d]+$", filled[0]) if filled else None
        suffixes[place] = ending[0] if ending and is_unit(ending[0]) else ""
        numbers = list(filter(c.is_number, (cell.removesuffix(suffixes[place]) for cell in filled)))
        miswritten = sum(bool(_MISWRITTEN.fullmatch(cell)) for cell in filled)
        if len(numbers) + miswritten >= len(filled) / 2:
            marks[place] = c.decimal_mark(numbers)
        elif sum(map(c.is_clock, filled)) > len(filled) / 2:
            columns.append(Column(place, clock=True))
    usual = "," if "," in marks.values() else "."
    columns += [
        Column(place, mark or usual, unit=suffixes[place].strip() or None, suffix=suffixes[place])
        for place, mark in marks.items()
    ]
    return sorted(columns, key=lambda column: column.place)


def _first_data_line(lines: list[str], delimiter: str, columns: list[Column], width: int) -> int | None:
    def cells_of(line: str) -> list[str]:
        return [] if c.is_comment(line) else c.widened(c.split(line, delimiter), width)

    def is_data(row: list[str]) -> bool:
        """A row of mostly values is data even if one cell is wrong, which is then reported."""
        if len(row) < width or (width > 1 and set(row) <= {"", "-"}) or not any(row):
            return False
        held = sum(col.holds(row[col.place]) for col in columns)
        if (columns[0].place == 0 and columns[0].holds(row[0])) or (held > width / 2 and not has_names(row)):
            return True
        return all(c.is_blank(row[col.place]) or col.holds(row[col.place]) for col in columns)

    for at, line in enumerate(lines if columns else ()):
        if is_data(cells_of(line)):
            below = map(cells_of, lines[at + 1 : at + HEADER_REACH])
            if not any(has_names(row) and not is_data(row) for row in below):  # or it is part of the title
                return at
    return None


def _counts_samples(column: Column) -> bool:
    name = re.sub(r"[\s_.:]+", " ", column.name.casefold()).strip()
    return bool(_INDEX.fullmatch(name)) and seconds_per(column.unit) is None


def _values(column: Column, rows: list[list[str]]) -> list[float]:
    cells = [row[column.place] for row in rows if len(row) > column.place]
    return [column.read(cell) for cell in cells if column.holds(cell)]


def _is_counter(column: Column, columns: list[Column], rows: list[list[str]]) -> bool:
    """Whether consecutive rows show a device's sample number, which wraps."""
    if len(columns) == 1 or column.clock or kind_of(column.name) == "ecg":
        return False
    return Counter.of(np.array(_values(column, rows))) is not None


def _is_timing(column: Column, columns: list[Column], rows: list[list[str]]) -> bool:
    if column.clock:
        return True
    if mv_per(column.unit):
        return False
    if kind_of(column.name) != "unknown":  # 'ECG time' is a time, and 'RR (ms)' is not
        timely = TIME_NAME.search(column.name.casefold()) or seconds_per(column.unit)
        return bool(timely) and is_ramp(np.array(_values(column, rows)))
    if TIME_NAME.search(column.name.casefold()) or seconds_per(column.unit):
        return True
    if len(columns) == 1:
        return False
    if _counts_samples(column) and not column.name.lower().startswith("sample"):  # which may be its value
        return True
    values = np.array(_values(column, rows))
    return is_ramp(values) and (column in columns[:2] or values.min() > _UNIX_TIME_S)


def _timing_rank(column: Column, rows: list[list[str]]) -> tuple[bool, bool, int, bool]:
    """Times before sample numbers, fine times before coarse, and a device's before a computer's."""
    values = _values(column, rows)
    by_ones = not column.clock and not column.unit and set(np.diff(values)) == {1.0}
    return _counts_samples(column), by_ones, -len(set(values)), column.clock
