"""Finding the names and units of a table's columns in the lines above its numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bedside.drivers.files._leads import is_plain, kind_of
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._text.statements import is_statement, stated_lead
from bedside.drivers.files._units import is_unit, mv_per, split_label
from bedside.errors import BedsideError

HEADER_REACH = 4  # lines above the data in which the names may stand

TIME_NAME = re.compile(
    r"^(t|ts|x ?time|tid|aika|czas|čas|idő|zaman|waktu|hora|heure)$|time|zeit|(temps|tempo)(?![^\W_])|tiempo"
    r"|tijd|elapsed|clock|date|epoch|время|时间|時間|時刻|시간"
)
_LIST_KEY = re.compile(
    r"^\s*(#+|%|//)? *((data )?format|columns?|fields|channels|header)\s*[:=]\s*", re.IGNORECASE
)

Label = tuple[str, str | None]  # a name and a unit


@dataclass(frozen=True)
class Header:
    labels: list[Label]  # none if there is no row of names or units
    titles: list[str]  # the other lines
    stray: str | None = None  # a line of words that stands where the first sample should


def has_names(row: Sequence[str]) -> bool:
    names = [split_label(cell)[0] for cell in row]
    return any(kind_of(name) != "unknown" or TIME_NAME.search(name.casefold()) for name in names)


def find_header(path: Path, above: list[str], delimiter: str, width: int, *, numbered: bool) -> Header:
    """From the lines above the data. `numbered` rows begin with their number, as R writes them."""
    units: list[str] = []
    stray = None
    for back, line in enumerate(reversed(above[-HEADER_REACH:]), 1):
        if is_statement(line) or "sep=" in line[:5]:
            continue
        bare = re.sub(r"^\s*(#+|%|//) *(?=[^,;\t])", "", _LIST_KEY.sub("", line) if width > 1 else line)
        row = _header_cells(bare, delimiter, width)
        plain = [cell.strip("()[] ") for cell in row]
        is_units = sum(map(is_unit, plain)) > sum(map(bool, plain)) / 2 or any(map(mv_per, plain))
        upper = _header_cells(above[-back - 1], delimiter, width) if back < len(above) else []
        if is_units and not units and not _has_leads(plain) and upper and len(upper) >= width - 1:
            units = plain
            continue
        if width == 1 < len(row) and (stated_lead([line]) or not (has_names(row[:1]) or is_plain(row[0]))):
            continue  # a key and its value
        if (width == len(row) == 1 and _is_title(row[0])) or _outranks(upper, row):
            if back == 1 and bare == line and not re.search(r"[:=]", line):
                stray = line
            continue
        if len(row) == width - 1 and numbered:  # R gives no name to its column of row numbers
            row = ["index", *row]
        if len(row) >= width and (len(row) == width or has_names(row)) and sum(map(bool, row)) >= width - 1:
            labels = [split_label(cell) for cell in row]
            for place, unit in enumerate(units[: len(labels)]):
                labels[place] = (labels[place][0], unit.strip("-") or labels[place][1])
            return Header(labels, above[:-back] + above[len(above) - back + 1 :], stray)
        if sum(has_names([cell]) for cell in row) > 1 and delimiter != c.SPACES:
            raise BedsideError(f"{path}: the header names {len(row)} of {width} columns; name each of them")
        if back == 1 and bare == line and len(row) > 1 and any(map(c.is_number, row[1:])):
            stray = line
    return Header([("", unit or None) for unit in units] if len(units) == width else [], above, stray)


def _outranks(upper: list[str], row: list[str]) -> bool:
    """Whether the line above a row of unknown words is the real header."""
    if len(upper) != len(row) or not all(upper) or has_names(row):
        return False
    if any(map(c.is_number, row)) and not any(map(c.is_number, upper)):
        return True
    names = [split_label(cell) for cell in row]
    if any(unit or (name and is_plain(name) and not c.is_number(name)) for name, unit in names):
        return False
    return any(kind_of(split_label(cell)[0]) == "ecg" and not _is_title(cell) for cell in upper)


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


def _is_title(cell: str) -> bool:
    """Whether the words above a lone column are a title rather than its name."""
    name, unit = split_label(cell)
    if unit:
        return False
    return ":" in name or len(name.split()) > 3 or (kind_of(name) == "unknown" and not name.isidentifier())
