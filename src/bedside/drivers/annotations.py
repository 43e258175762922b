"""Reads the labels that lie beside WFDB records."""

import codecs
import csv
import re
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


def read_verdicts(path: Path) -> dict[str, bool]:
    """A table with the columns `record` and `alarm`: whether the alarm that ends each record was true."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BedsideError(
            f"{path}: {error.strerror}; it should list each record and whether its alarm was true"
        ) from None
    text = data.decode(
        "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig", "replace"
    )
    lines = text.lower().splitlines()
    head = next(
        (i for i, line in enumerate(lines) if {"record", "alarm"} <= set(re.split(r'[",;\s]+', line))), None
    )
    if head is None:
        raise BedsideError(f"{path} has no header with the columns record and alarm; add one")
    table = csv.reader(
        text.splitlines()[head:], delimiter=max(",;\t", key=lines[head].count), skipinitialspace=True
    )
    names = [name.strip().lower() for name in next(table)]
    verdicts = {}
    for cells in filter(any, table):
        row = dict(zip(names, map(str.strip, cells), strict=False))
        if (verdict := _VERDICTS.get(row.get("alarm", "").lower())) is None:
            raise BedsideError(
                f"{path}, line {head + table.line_num}: alarm is {row.get('alarm')!r}; write true or false"
            )
        verdicts[row.get("record", "")] = verdict
    return verdicts
