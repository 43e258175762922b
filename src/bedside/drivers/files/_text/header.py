"""What the lines above a table's numbers say: names, units and perhaps the rate."""

import re
from collections.abc import Sequence
from pathlib import Path

from bedside.drivers.files._leads import kind_of
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._units import is_unit, mv_per, split_label
from bedside.errors import BedsideError

HEADER_REACH = 4  # lines above the data in which the names may stand

TIME_NAME = re.compile(r"^(t|ts|x ?time)$|time|zeit|temps\b|tiempo|tempo\b|tijd|elapsed|clock|date|epoch")
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|abtastrate|(?<!\w[ _])rate(?=.*(?:hz|hertz)))(?:[ _]?hz)?"
    r"(?:\W|hz){1,10}?(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(r"\b(?:units?|einheit)\W+(\w+)", re.IGNORECASE)


def stated_rate_hz(titles: list[str]) -> float | None:
    rate = _STATED_RATE.search("\n".join(titles))
    return float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) if rate else None


def stated_unit(titles: list[str]) -> str | None:
    return next((unit for unit in _STATED_UNIT.findall("\n".join(titles)) if mv_per(unit)), None)


def has_names(row: Sequence[str]) -> bool:
    names = [split_label(cell)[0] for cell in row]
    return any(kind_of(name) != "unknown" or TIME_NAME.search(name.casefold()) for name in names)


def find_labels(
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
        if width == len(row) == 1 and _is_title(row[0]):
            continue
        if len(row) == width - 1 and numbered:  # R gives no name to its column of row numbers
            row = ["index", *row]
        if len(row) >= width and (len(row) == width or has_names(row)) and sum(map(bool, row)) >= width - 1:
            labels = [split_label(cell) for cell in row]
            for place, unit in enumerate(units[: len(labels)]):
                labels[place] = (labels[place][0], unit.strip("-") or labels[place][1])
            return labels, above[:-back] + above[len(above) - back + 1 :]
        if sum(has_names([cell]) for cell in row) > 1 and delimiter != c.SPACES:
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


def _is_title(cell: str) -> bool:
    """Whether the words above a lone column are a title rather than its name."""
    name, unit = split_label(cell)
    if unit:
        return False
    return ":" in name or len(name.split()) > 3 or (kind_of(name) == "unknown" and not name.isidentifier())
