"""Reads the rows of an SQLite file page by page, so that a damaged page costs only its own rows.

SQLite itself stops at the first bad page of a table, and reads nothing if that is the first of the file.
The format is described at https://sqlite.org/fileformat2.html.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

_PAGE_BYTES = 4096  # SQLite's default, with which all our files are made
_FILE_HEADER_BYTES = 100
_WAL_HEADER_BYTES, _WAL_FRAME_HEADER_BYTES = 32, 24
_INDEX_INTERIOR, _INDEX_LEAF, _TABLE_LEAF = 2, 10, 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_LONGEST_ROW_BYTES = 1 << 20

Value = int | float | str | bytes | None


class Row(NamedTuple):
    """Of some table or index; only its values can tell which."""

    rowid: int | None  # None in a table WITHOUT ROWID. A column that is the rowid holds None
    values: tuple[Value, ...]


def rows_in(path: Path) -> Iterator[Row]:
    """In no order, with what the write-ahead log beside it has committed. Nothing is changed."""
    with ExitStack() as stack:
        pages = _Pages(path, stack)
        for number in range(1, pages.count + 1):
            page, at = pages.read(number), _FILE_HEADER_BYTES if number == 1 else 0
            if len(page) < _PAGE_BYTES or (kind := page[at]) not in (
                _INDEX_INTERIOR,
                _INDEX_LEAF,
                _TABLE_LEAF,
            ):
                continue
            cells = int.from_bytes(page[at + 3 : at + 5])
            at += 12 if kind == _INDEX_INTERIOR else 8
            for pointer in range(at, min(at + 2 * cells, _PAGE_BYTES), 2):
                with suppress(IndexError, ValueError, struct.error):
                    yield _row(pages, page, kind, int.from_bytes(page[pointer : pointer + 2]))


class _Pages:
    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._file = stack.enter_context(path.open("rb")).fileno()
        self.count = os.fstat(self._file).st_size // _PAGE_BYTES
        self._newer: dict[int, tuple[int, int]] = {}  # descriptor and offset, by page
        with suppress(OSError):
            wal = path.with_name(f"{path.name}-wal")
            self._read_wal(stack.enter_context(wal.open("rb")).fileno())

    def read(self, number: int) -> bytes:
        descriptor, offset = self._newer.get(number, (self._file, (number - 1) * _PAGE_BYTES))
        try:
            return os.pread(descriptor, _PAGE_BYTES, offset)
        except OSError:  # a bad sector
            return b""

    def _read_wal(self, wal: int) -> None:
        size, step = os.fstat(wal).st_size, _WAL_FRAME_HEADER_BYTES + _PAGE_BYTES
        salt = os.pread(wal, 8, 16)
        uncommitted = {}
        for at in range(_WAL_HEADER_BYTES, size - step + 1, step):
            number, pages_after_commit, frame_salt = struct.unpack(">II8s", os.pread(wal, 16, at))
            if frame_salt == salt:
                uncommitted[number] = wal, at + _WAL_FRAME_HEADER_BYTES
                if pages_after_commit:
                    self._newer |= uncommitted
                    uncommitted = {}
        self.count += size // step


def _row(pages: _Pages, page: bytes, kind: int, at: int) -> Row:
    size, at = _varint(page, at + 4 * (kind == _INDEX_INTERIOR))
    rowid, at = _varint(page, at) if kind == _TABLE_LEAF else (None, at)
    if size > _LONGEST_ROW_BYTES:
        raise ValueError(size)
    most = _PAGE_BYTES - 35 if kind == _TABLE_LEAF else (_PAGE_BYTES - 12) * 64 // 255 - 23
    least = (_PAGE_BYTES - 12) * 32 // 255 - 23
    local = size if size <= most else least + (size - least) % (_PAGE_BYTES - 4)
    local = local if local <= most else least
    record, link = page[at : at + local], page[at + local : at + local + 4]
    while len(record) < size:
        if len(overflow := pages.read(int.from_bytes(link))) < _PAGE_BYTES:
            raise ValueError(link)
        record, link = record + overflow[4:], overflow[:4]
    if size > most and int.from_bytes(link):
        raise ValueError(link)
    return Row(rowid, tuple(_values(record[:size])))


def _values(record: bytes) -> Iterator[Value]:
    header_end, at = _varint(record, 0)
    start = header_end
    while at < header_end:
        code, at = _varint(record, at)
        size = (code - 12) // 2 if code >= 12 else 8 if code == 7 else _INTEGER_BYTES.get(code, 0)
        data, start = record[start : start + size], start + size
        if code >= 12:
            yield data.decode() if code % 2 else data
        elif code == 7:
            yield struct.unpack(">d", data)[0]
        else:
            yield int.from_bytes(data, signed=True) if size else {8: 0, 9: 1}.get(code)
    if start != len(record):
        raise ValueError(start)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for place in range(at, at + 8):
        number = number << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return number, place + 1
    return number << 8 | data[at + 8], at + 9
