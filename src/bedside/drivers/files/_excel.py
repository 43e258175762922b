"""Excel workbooks. A sheet is unpacked into text, so that it may have any layout that a CSV file may."""

import csv
import shutil
import tempfile
import warnings
import weakref
import zipfile
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from bedside.drivers.files._recording import check_size, reading
from bedside.drivers.files._text import TextRecording
from bedside.drivers.files._text.cells import is_number

_ROWS_TO_JUDGE = 2000
_XML_PER_BYTE = 4  # a sheet is streamed, so its XML may be this much larger than what is held in memory


def open_excel(path: Path, *, rate_given: bool = False) -> TextRecording:
    """Of several sheets, the first with a long table of numbers."""
    folder = Path(tempfile.mkdtemp(prefix="bedside-"))
    try:
        notes = _unpack(path, folder / "sheet.tsv")
        recording = TextRecording(path, rate_given=rate_given, text=folder / "sheet.tsv")
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(recording, shutil.rmtree, folder, ignore_errors=True)
    recording.contents = replace(recording.contents, notes=(*notes, *recording.contents.notes))
    return recording


def _unpack(path: Path, text: Path) -> list[str]:
    with (
        reading(path, "an Excel workbook"),
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
    ):
        import openpyxl

        with zipfile.ZipFile(file) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()) // _XML_PER_BYTE)
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state a wrong size
        sheet = max(sheets, key=_length) if len(sheets) > 1 else sheets[0]
        with text.open("w", encoding="utf-8", newline="") as out:
            rows = ([_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
            csv.writer(out, delimiter="\t", lineterminator="\n").writerows(rows)
        return [f"of its {len(sheets)} sheets, {sheet.title!r} was read"] if len(sheets) > 1 else []


def _length(sheet: Any) -> int:
    """In hundreds of rows with numbers, so that title rows do not decide between two tables."""
    rows = islice(sheet.iter_rows(values_only=True), _ROWS_TO_JUDGE)
    return round(sum(any(is_number(_text(value)) for value in row) for row in rows) / 100)


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    return "" if value is None else " ".join(str(value).split())
