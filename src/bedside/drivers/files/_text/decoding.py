"""From bytes to lines, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from bedside.errors import BedsideError

BATCH_CHARS = 1 << 18
MAX_LINE_CHARS = 1 << 16  # thousands of columns
MAX_CONTROL_SHARE = 0.002  # a stray control character is a logger's glitch; more are binary data

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
    b"%PDF": "a PDF, which holds no samples; export the recording as CSV or EDF",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def find_encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    for mark, what in _OTHER_FORMS.items():
        if start.startswith(mark):
            raise BedsideError(f"{path}: this is {what}")
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None) or _unmarked(start)
    text = start.decode(encoding, "replace").rstrip("\0")
    if len(_CONTROL.findall(text)) > MAX_CONTROL_SHARE * len(text):
        if path.suffix.lower() in (".dat", ".mat"):
            raise BedsideError(
                f"{path}: binary samples need their WFDB header; put {path.stem}.hea beside it"
            )
        raise BedsideError(f"{path}: this is not WFDB, EDF, BDF, WAV or text; export it as one of those")
    return encoding


def _unmarked(start: bytes) -> str:
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Only µ matters. One byte for it is the same in nearly all code pages, but not in East Asia's.
        for micro, encoding in ((b"\x83\xcaV", "cp932"), (b"\xa6\xccV", "gb18030"), (b"\xa5\xecV", "cp949")):
            if micro in start:
                return encoding
        return "cp1252"
    return "utf-8"


def batches(path: Path, encoding: str, skip_lines: int = 0) -> Iterator[str]:
    """The text in large pieces of whole lines, with every line end as LF."""
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(skip_lines):
            file.readline()
        while text := file.read(BATCH_CHARS):
            rest = file.readline(MAX_LINE_CHARS)
            if len(rest) == MAX_LINE_CHARS:
                raise BedsideError(
                    f"{path}: a line is over {MAX_LINE_CHARS} characters long; put each sample on its own row"
                )
            yield (text + rest).rstrip("\x1a\0")  # DOS's end mark, and what a power cut leaves
