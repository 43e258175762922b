"""Cutting a line into cells, and reading a cell as a number or a time."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

SPACES = " "  # as a delimiter: any run of blanks
COMMENT_MARKS = ("#", "%", "//")
LEAD_OFF = 1e300  # what a cell that says so is read as: no signal comes near it
SHEET_ERRORS = ("#n/a", "#nv", "#num!", "#value!", "#div/0!", "#ref!", "#name?", "#null!")
MISSING = frozenset(("", "-", "--", "–", "—", "?", ".", "na", "n/a", "nan", "null", "none", *SHEET_ERRORS))

_LEAD_OFF = re.compile(r"!+|leads?[ _-]?off[.!]*", re.IGNORECASE)
_PADDING = " \t\0\u200b\ufeff'\""
# Between blanks, quoted text is one cell, and so are a date with its time and a name with its unit.
_WORD = re.compile(r""""[^"]*"|'[^']*'|\[[^\]]*\]|[\d./-]{8,10} \d+:\S+|[^\W\d]\S* [(\[][^)\]]*[)\]]|\S+""")
_CLOCK = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])\s*([ap]m)?", re.IGNORECASE)
_GROUPING = str.maketrans("−–", "--", " '’")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_OTHER_MARK = {",": ".", ".": ","}


def split(line: str, delimiter: str) -> list[str]:
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line)  # full-width digits and brackets, no-break spaces
    if delimiter == SPACES:
        cells = _WORD.findall(line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip(_PADDING) for cell in cells]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) and not line.lower().startswith(SHEET_ERRORS)


def says_lead_off(cell: str) -> bool:
    """Whether a cell is what a sketch prints in place of a sample while an electrode is off."""
    return bool(_LEAD_OFF.fullmatch(cell))


def is_blank(cell: str) -> bool:
    """Whether a cell stands for a sample, and gives no value."""
    return cell.lower() in MISSING or says_lead_off(cell)


def widened(row: list[str], width: int) -> list[str]:
    """A short row that ends in `!` says so of all the remaining columns."""
    filled = max((i + 1 for i, cell in enumerate(row) if cell), default=0)
    return row[:filled] + ["!"] * (width - filled) if filled and says_lead_off(row[filled - 1]) else row


def number(cell: str, decimal: str) -> float:
    """A cell's value, NaN if it is marked as missing. Raises ValueError for anything else."""
    group = _OTHER_MARK[decimal]
    if group in cell:
        if not _GROUPED[group].fullmatch(cell.translate(_GROUPING).partition(decimal)[0]):
            return float(cell.translate(_GROUPING).replace(",", "."))  # it can only be a decimal mark
        cell = cell.replace(group, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        if cell.lower() in MISSING:
            return math.nan
        return float(cell.translate(_GROUPING).replace(",", "."))


def is_number(cell: str) -> bool:
    for decimal in ".,":
        try:
            number(cell, decimal)
        except ValueError:
            continue
        return cell.lower() not in MISSING
    return False


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of a column of numbers, if they show it."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    for cell in marked:
        last = "," if cell.rfind(",") > cell.rfind(".") else "."
        if not _GROUPED[last].fullmatch(cell):
            return last
    if not marked:
        return None
    # Each reads like 1,234. Beside the likes of 987, that is thousands.
    mark = "," if "," in marked[0] else "."
    return _OTHER_MARK[mark] if any(re.fullmatch(r"-?\d{3}", cell) for cell in cells) else mark


def clock_s(cell: str) -> float:
    """A clock time or a timestamp in seconds, NaN if missing. Raises ValueError for anything else.

    Only an ISO date is used, because 01/02 has two readings; midnight shows in the clock anyway.
    """
    if cell[4:5] == "-" and ":" in cell:
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            if moment.tzinfo:
                return moment.timestamp()
            return (moment - datetime(1970, 1, 1)).total_seconds()
    if match := _CLOCK.search(cell):
        hours = int(match[1] or 0)
        if match[4]:
            hours = hours % 12 + 12 * (match[4].lower() == "pm")
        return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))
    if cell.lower() in MISSING:
        return math.nan
    raise ValueError(cell)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell)) and not re.search(r"[^\W\d]{4}", cell)


@dataclass(frozen=True)
class Column:
    """A column of numbers or of clock times."""

    place: int  # among a row's cells
    decimal: str = "."
    clock: bool = False
    name: str = ""
    unit: str | None = None
    suffix: str = ""  # a unit that is written in every cell
    counts_per_unit: float = 1.0  # with `zero`, where the cells are a converter's counts
    zero: float = 0.0

    def holds(self, cell: str) -> bool:
        """Whether a cell has a value of this column's kind."""
        return is_clock(cell) if self.clock else is_number(cell.removesuffix(self.suffix))

    def read(self, cell: str) -> float:
        try:
            return clock_s(cell) if self.clock else number(cell.removesuffix(self.suffix), self.decimal)
        except ValueError:
            if says_lead_off(cell):
                return LEAD_OFF
            raise
