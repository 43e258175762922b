"""Frames: bytes behind a mark, a length and a checksum. What is torn or damaged is passed over."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

_MARK = b"\xb5\xec"
_PREFIX = struct.Struct("<2sII")  # the mark, the length and the CRC-32
_LONGEST_MENDED = 4096  # each bit is tried, which takes 0.1 s at this length

OVERHEAD_BYTES = _PREFIX.size


class Frame(NamedTuple):
    start: int
    stop: int
    body: memoryview


def framed(body: bytes) -> bytes:
    return _PREFIX.pack(_MARK, len(body), zlib.crc32(body)) + body


def frames_in(data: bytes) -> Iterator[Frame]:
    """The sound ones. `data` may begin and end anywhere."""
    at, view = 0, memoryview(data)
    while 0 <= (at := data.find(_MARK, at)) <= len(data) - _PREFIX.size:
        _, length, checksum = _PREFIX.unpack_from(data, at)
        stop = at + _PREFIX.size + length
        if length and stop <= len(data) and zlib.crc32(body := view[at + _PREFIX.size : stop]) == checksum:
            yield Frame(at, stop, body)
            at = stop
        else:
            at += 1


def repaired(data: bytes) -> bytes | None:
    """The body, if `data` is one frame with one wrong bit. At this length only one bit can fit the CRC."""
    if not _PREFIX.size < len(data) <= _LONGEST_MENDED:
        return None
    trial = bytearray(data)
    body = memoryview(trial)[_PREFIX.size :]
    for bit in range(8 * len(trial)):
        trial[bit >> 3] ^= 1 << (bit & 7)
        if _PREFIX.unpack_from(trial) == (_MARK, len(body), zlib.crc32(body)):
            return bytes(body)
        trial[bit >> 3] ^= 1 << (bit & 7)
    return None
