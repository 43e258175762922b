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
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def find_encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    encoding = encoding_of(start)
    text = start.decode(encoding, "replace").rstrip("\0")
    if len(_CONTROL.findall(text)) > MAX_CONTROL_SHARE * len(text):
        if path.suffix.lower() in (".dat", ".mat"):
            raise BedsideError(
                f"{path}: binary samples need their WFDB header; put {path.stem}.hea beside it"
            )
        raise BedsideError(
            f"{path}: this is not WFDB, EDF, text or any other known format; export it as EDF or CSV"
        )
    return encoding


def encoding_of(start: bytes) -> str:
    """The likeliest encoding of text that begins so."""
    return next((name for mark, name in _MARKS if start.startswith(mark)), None) or _unmarked(start)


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


def batches(path: Path, encoding: str, skip_lines: int = 0, name: Path | None = None) -> Iterator[str]:
    """The text in large pieces of whole lines, with every line end as LF. `name` is for messages."""
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(skip_lines):
            file.readline()
        while text := file.read(BATCH_CHARS):
            text = (text + file.readline(MAX_LINE_CHARS + 1)).rstrip("\x1a\0")  # left by DOS, or a power cut
            start = 0
            while len(text) - start > MAX_LINE_CHARS:
                if not (start := text.rfind("\n", start, start + MAX_LINE_CHARS + 1) + 1):
                    raise BedsideError(
                        f"{name or path}: a line is over {MAX_LINE_CHARS} characters long; "
                        "put each sample on its own row"
                    )
            yield text
