"""Turning a table's lines into numbers: in bulk where they are regular, one by one where not."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bedside.drivers.files._recording import truncated
from bedside.drivers.files._text import cells
from bedside.drivers.files._text.cells import Column
from bedside.drivers.files._text.layout import Layout
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

# Where no time column settles it, fewer empty rows than this are spacing, and more are lost samples.
EMPTY_ROWS_FOR_GAP = 4
MAX_FOOTER_LINES = 20
_SUMMARIES = ("total", "sum", "mean", "average", "end")
_WORD_FIRST = re.compile(r"\n[\"' ]*(?!nan|inf)[^\W\d]", re.IGNORECASE)


class RowParser:
    """Parses consecutive batches of lines into arrays of [row, column]."""

    def __init__(self, path: Path, layout: Layout, columns: Sequence[Column], lines_before: int) -> None:
        self._path = path
        self._layout = layout
        self._columns = columns
        self._line = lines_before
        self._empty_rows = 0
        self._footer: list[BedsideError] = []  # lines of words, which are faults if numbers follow
        self._footer_line = 0

    @property
    def footer(self) -> range:
        """The numbers of the lines of words that no row has followed so far."""
        return range(self._footer_line, self._footer_line + len(self._footer))

    def parse(self, text: str) -> Samples:
        count = text.count("\n") + (not text.endswith("\n"))
        table = None if self._empty_rows or self._footer else self._in_bulk(text, count)
        if table is None:
            table = self._one_by_one(text)
        self._line += count
        return table

    def _in_bulk(self, text: str, count: int) -> Samples | None:
        delimiter, width = self._layout.delimiter, self._layout.width
        marks = {column.decimal for column in self._columns}
        if len(marks) > 1 or any(column.clock for column in self._columns):
            return None
        if all(column.place for column in self._columns) and self._may_be_summary(text):
            return None  # numpy would not look at the word that marks a row of totals
        if marks == {","}:
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        lines = text.split("\n")[:count]
        spaced = delimiter == cells.SPACES
        if (
            not spaced
        ):  # numpy does not see cells beyond those that it is asked for; the last may be a comment
            trailing = text.count(delimiter + "\n")
            if text.count(delimiter) - trailing not in ((width - 1) * count, (width - 2) * count):
                return None
        places = [column.place for column in self._columns]
        try:
            with warnings.catch_warnings(action="ignore"):  # about a batch of blank lines
                table = np.loadtxt(
                    lines,
                    delimiter=None if spaced else delimiter,
                    usecols=None if spaced else places,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        except ValueError:
            return None
        if table.shape != (count, width if spaced else len(places)):
            return None
        return table[:, places] if spaced else table

    def _may_be_summary(self, text: str) -> bool:
        if self._layout.first_column:
            return bool(_WORD_FIRST.search("\n" + text))
        return any(word in text.lower() for word in _SUMMARIES)

    def _one_by_one(self, text: str) -> Samples:
        layout = self._layout
        lines = text.removesuffix("\n").split("\n")
        values: list[float] = []
        for number, line in enumerate(lines, self._line + 1):
            row = cells.widened(cells.split(line, layout.delimiter), layout.width)
            if not any(row) and not (layout.width == 1 and line == '""'):  # how a lone empty cell is written
                self._empty_rows += 1
                continue
            if cells.is_comment(line) or line.strip("\ufeff \t") in layout.headings:
                continue
            try:
                parsed = self._read(row, is_cut=number == self._line + len(lines) and text[-1] != "\n")
            except ValueError as error:
                fault = BedsideError(f"{self._path}: line {number} {error}; fix or delete that line")
                self._footer_line = self._footer_line or number
                self._footer.append(fault)
                if cells.is_number(row[0]) or cells.is_clock(row[0]) or len(self._footer) > MAX_FOOTER_LINES:
                    raise self._footer[0] from None
                continue
            if self._footer:
                raise self._footer[0]
            if self._empty_rows >= EMPTY_ROWS_FOR_GAP and layout.time is None:
                values += [math.nan] * (self._empty_rows * len(self._columns))
            self._empty_rows = 0
            values += parsed
        return np.array(values).reshape(-1, len(self._columns))

    def _read(self, row: list[str], *, is_cut: bool) -> list[float]:
        width, lead_in = self._layout.width, self._layout.first_column
        is_word = lead_in and row[0][:1].isalpha() and not (lead_in.holds(row[0]) or cells.is_blank(row[0]))
        if is_word or row[0].lower().startswith(_SUMMARIES):
            raise ValueError(f"has {row[0][:30]!r} where a number should be")
        if len(row) < width and is_cut and (cells.is_number(row[0]) or cells.is_clock(row[0])):
            raise truncated(self._path, f"its last row has {len(row)} of {width} cells")
        # Some programs leave out empty cells at a row's end; between spaces, any cell could be the one.
        if any(row[width:]) or (len(row) < width and self._layout.delimiter == cells.SPACES):
            raise ValueError(f"has {len(row)} cells where the others have {width}")
        first = next(filter(None, row), "")
        if len(row) < width and not (
            cells.is_number(first) or cells.is_clock(first) or first.lower() == "nan"
        ):
            raise ValueError(f"has {first[:30]!r} where a number should be")
        parsed = []
        for column in self._columns:
            cell = row[column.place] if column.place < len(row) else ""
            try:
                parsed.append(column.read(cell))
            except ValueError:
                raise ValueError(f"has {cell[:30]!r} where a number should be") from None
        return parsed
