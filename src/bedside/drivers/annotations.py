"""Reads the labels that lie beside WFDB records."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bedside.errors import BedsideError

_VERDICTS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


@dataclass(frozen=True)
class Mark:
    """One annotation, in WFDB's symbols."""

    t: float
    symbol: str
    note: str = ""


def read_marks(header: Path, extension: str) -> list[Mark]:
    import wfdb

    record = str(header.with_suffix(""))
    try:
        marks = wfdb.rdann(record, extension)
        times = marks.sample / (marks.fs or wfdb.rdheader(record).fs)
    except Exception as error:  # wfdb raises whatever its parsing trips over
        raise BedsideError(f"{record}.{extension} cannot be read as WFDB annotations ({error})") from error
    return [
        Mark(float(t), str(symbol), (note or "").strip("\0 "))
        for t, symbol, note in zip(times, marks.symbol, marks.aux_note, strict=True)
    ]


@dataclass(frozen=True)
class Expectation:
    """What a monitor should make of a record that holds one rhythm."""

    kind: str
    hr: float  # 0: the ventricles have stopped, and no rate may be shown
    must: frozenset[str]  # one of these alarms holds at the end
    never: frozenset[str]


def _lines(path: Path) -> list[str]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BedsideError(f"{path}: {error.strerror}; it should list each record and its label") from None
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if utf16 else "utf-8-sig", "replace").splitlines()


def _header_line(lines: list[str], columns: Sequence[str]) -> int | None:
    names = (set(re.split(r'[",;\s]+', line.lower())) for line in lines)
    return next((i for i, found in enumerate(names) if {"record", *columns} <= found), None)


def has_columns(path: Path, *columns: str) -> bool:
    return _header_line(_lines(path), columns) is not None


def _rows(path: Path, *columns: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row of a table of records, and its place for a message."""
    lines = _lines(path)
    if (head := _header_line(lines, columns)) is None:
        raise BedsideError(f"{path} has no header with the columns record and {', '.join(columns)}; add one")
    table = csv.reader(lines[head:], delimiter=max(",;\t", key=lines[head].count), skipinitialspace=True)
    names = [name.strip().lower() for name in next(table)]
    for cells in filter(any, table):
        row = dict.fromkeys(names, "") | dict(zip(names, map(str.strip, cells), strict=False))
        yield f"{path}, line {head + table.line_num}", row


def read_verdicts(path: Path) -> dict[str, bool]:
    """By the columns `record` and `alarm`: whether the alarm that ends each record was true."""
    verdicts = {}
    for place, row in _rows(path, "alarm"):
        if (verdict := _VERDICTS.get(row["alarm"].lower())) is None:
            raise BedsideError(f"{place}: alarm is {row['alarm']!r}; write true or false")
        verdicts[row["record"]] = verdict
    return verdicts


def read_af_labels(path: Path) -> dict[str, bool]:
    """By the columns `record` and `rhythm`: whether each record is atrial fibrillation."""
    return {row["record"]: row["rhythm"].lower() == "af" for _, row in _rows(path, "rhythm")}


def read_expectations(path: Path) -> dict[str, Expectation]:
    """By the columns `record`, `kind` and `hr`, and if they are there, `must` and `never`."""
    expectations = {}
    for place, row in _rows(path, "kind", "hr"):
        if not re.fullmatch(r"\d+([.,]\d+)?", row["hr"]):
            raise BedsideError(f"{place}: hr is {row['hr']!r}; write the rate, or 0 if there is none")
        alarms = (frozenset(row.get(column, "").lower().split()) for column in ("must", "never"))
        expectations[row["record"]] = Expectation(row["kind"], float(row["hr"].replace(",", ".")), *alarms)
    return expectations
