"""Our own frame. docs/radio.md gives it byte by byte."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from bedside.drivers.source import MAX_LEADS, Samples

VERSION = 1
MAX_FRAME_BYTES = 255
SEQUENCE_WRAP = 1 << 32

_SYNC = b"\xec\x67"
_HEAD = struct.Struct(">2sBBBHHIH")  # sync, version, length, flags, sender, stream, sequence, rate
_CRC_BYTES = 4
_CHANNEL_BYTES = 3  # its lead, and the level that its samples count from
_DEMO = 0x80
_CHANNELS_SHIFT = 4
_MISSING = -0x8000
_LIMIT = 0x7FFF


@dataclass(frozen=True)
class Frame:
    sender: int
    stream: int
    sequence: int  # of its first sample
    rate_hz: float
    leads: tuple[int, ...]
    samples_mv: Samples
    lead_off: frozenset[int] = frozenset()
    demo: bool = False


def frame_bytes(channels: int, samples: int) -> int:
    return _HEAD.size + channels * (_CHANNEL_BYTES + 2 * samples) + _CRC_BYTES


def encode_frame(frame: Frame) -> bytes:
    channels, count = frame.samples_mv.shape
    flags = _DEMO * frame.demo | channels << _CHANNELS_SHIFT | sum(1 << place for place in frame.lead_off)
    data = _HEAD.pack(
        _SYNC,
        VERSION,
        frame_bytes(channels, count),
        flags,
        frame.sender,
        frame.stream,
        frame.sequence % SEQUENCE_WRAP,
        round(frame.rate_hz * 10),
    )
    for lead, row in zip(frame.leads, frame.samples_mv, strict=True):
        valid = np.abs(row) < _LIMIT
        # A DC-coupled front end carries hundreds of mV from its electrodes, too much for 16 bits of µV.
        level_mv = round(float(np.median(row[valid]))) if valid.any() else 0
        microvolts = np.clip(np.rint((np.where(valid, row, 0) - level_mv) * 1000), -_LIMIT, _LIMIT)
        data += (
            struct.pack(">Bh", lead, level_mv) + np.where(valid, microvolts, _MISSING).astype(">i2").tobytes()
        )
    return data + zlib.crc32(data).to_bytes(_CRC_BYTES)


class FrameDecoder:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self.foreign_version: int | None = None  # of the last sound frame, if we cannot read it

    def feed(self, data: bytes) -> list[Frame]:
        frames: list[Frame] = []
        buffer = self._buffer
        buffer += data
        while (start := buffer.find(_SYNC)) >= 0:
            del buffer[:start]
            if len(buffer) < _HEAD.size or len(buffer) < (length := buffer[3]):
                return frames
            body, crc = bytes(buffer[:length][:-_CRC_BYTES]), buffer[:length][-_CRC_BYTES:]
            if len(body) < _HEAD.size or zlib.crc32(body) != int.from_bytes(crc):
                del buffer[0]  # the next frame may begin inside this false one
                continue
            del buffer[:length]
            self.foreign_version = None if body[2] == VERSION else body[2]
            if body[2] == VERSION and (frame := _unpack(body)):
                frames.append(frame)
        del buffer[:-1]
        return frames


def _unpack(body: bytes) -> Frame | None:
    _, _, length, flags, sender, stream, sequence, decihertz = _HEAD.unpack_from(body)
    channels = flags >> _CHANNELS_SHIFT & 0b11
    if not 1 <= channels <= MAX_LEADS:
        return None
    count, spare = divmod(length - frame_bytes(channels, 0), 2 * channels)
    if count < 1 or spare:
        return None
    layout = np.dtype([("lead", "u1"), ("level_mv", ">i2"), ("microvolts", ">i2", (count,))])
    rows = np.frombuffer(body, layout, offset=_HEAD.size)
    samples_mv = np.where(
        rows["microvolts"] == _MISSING, np.nan, rows["microvolts"] / 1000 + rows["level_mv"][:, None]
    )
    off = frozenset(place for place in range(channels) if flags >> place & 1)
    leads = tuple(rows["lead"].tolist())
    return Frame(sender, stream, sequence, decihertz / 10, leads, samples_mv, off, bool(flags & _DEMO))
