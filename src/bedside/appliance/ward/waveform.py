"""The binary waveform packet: a header of 28 bytes, then 16-bit points. All is little-endian.

In a recording's packet, the header is followed by one zlib stream of the points' differences, modulo 65536:
first every low byte, then every high byte. The first point is taken from 0.
"""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.events import Trace
from bedside.appliance.ward.topics import MAX_CHANNELS, Malformed

VERSION = 1
DEFLATED_VERSION = 2
MAX_POINTS = 16_000  # 32 seconds of the fastest channel
SEQUENCES = 1 << 16

# version, channel, sequence, unit, run, index of the first point, points a second, scale
_HEADER = struct.Struct("<BBH4s4sQff")
_POINT = np.dtype("<i2")
_GAP = -32768
_FULL_SCALE = 32767
_DEFLATED_STEPS = 128  # to a packet's peak; finer ones would mostly hold noise, which does not deflate
_COARSEST_STEP = 0.004  # of a lead, in mV: 0.04 mm on paper
_MAX_START = 1 << 53  # exact in a browser
_POINTS_PER_S = (1.0, 1000.0)
_SCALES = (1e-30, 1e30)  # well inside what 32-bit floats hold, even at full scale

HEADER_BYTES = _HEADER.size
POINT_BYTES = _POINT.itemsize


@dataclass(frozen=True)
class Wave:
    unit: str
    run: str
    sequence: int  # of packets on this channel, modulo SEQUENCES; 0 within a reply
    trace: Trace  # mV for a lead. NaN is a gap


def encode_wave(wave: Wave) -> bytes:
    """Each packet has the scale that fits its largest point, so nothing is clipped."""
    header, counts = _counted(wave, VERSION)
    return header + counts.tobytes()


def encode_deflated_wave(wave: Wave) -> bytes:
    """For a recording: about a third of the bytes. Version 0.1 cannot read it."""
    header, counts = _counted(wave, DEFLATED_VERSION)
    differences = np.diff(counts, prepend=np.zeros(1, _POINT))
    return header + zlib.compress(differences.view(np.uint8).reshape(-1, POINT_BYTES).T.tobytes())


def decode_wave(payload: bytes) -> Wave:
    """Raises Malformed."""
    if len(payload) <= HEADER_BYTES:
        raise Malformed(f"a waveform packet cannot have {len(payload)} bytes")
    version, channel, sequence, unit, run, start, points_per_s, scale = _HEADER.unpack_from(payload)
    if version not in (VERSION, DEFLATED_VERSION):
        raise Malformed(f"a waveform packet has version {version}, which is not known")
    if not (
        channel < MAX_CHANNELS
        and start < _MAX_START
        and _POINTS_PER_S[0] <= points_per_s <= _POINTS_PER_S[1]
        and _SCALES[0] <= scale <= _SCALES[1]
    ):
        raise Malformed("a waveform packet's channel, start, rate or scale is out of range")
    counts = (_counts_in if version == VERSION else _inflated)(payload[HEADER_BYTES:])
    values = counts.astype(np.float32) * np.float32(scale)
    values[counts == _GAP] = np.nan
    return Wave(unit.hex(), run.hex(), sequence, Trace(channel, start, points_per_s, values))


def _counted(wave: Wave, version: int) -> tuple[bytes, NDArray[np.int16]]:
    """The header and the points."""
    trace = wave.trace
    known = np.isfinite(trace.points)
    peak = float(np.maximum.reduce(np.abs(trace.points), initial=0, where=known))
    step = min(peak / _DEFLATED_STEPS, _COARSEST_STEP) if version == DEFLATED_VERSION else 0
    scale = min(max(peak / _FULL_SCALE, step, 2 * _SCALES[0]), _SCALES[1] / 2)
    counts = np.rint(trace.points.astype(np.float64) / scale)
    if peak > _FULL_SCALE * scale:
        counts = counts.clip(-_FULL_SCALE, _FULL_SCALE)
    sender = bytes.fromhex(wave.unit), bytes.fromhex(wave.run)
    sequence = wave.sequence % SEQUENCES
    header = _HEADER.pack(version, trace.channel, sequence, *sender, trace.start, trace.points_per_s, scale)
    return header, np.where(known, counts, _GAP).astype(_POINT)


def _counts_in(data: bytes) -> NDArray[np.int16]:
    points, odd = divmod(len(data), POINT_BYTES)
    if odd or not 0 < points <= MAX_POINTS:
        raise Malformed(f"a waveform packet cannot have {len(data)} bytes of points")
    return np.frombuffer(data, _POINT)


def _inflated(data: bytes) -> NDArray[np.int16]:
    stream = zlib.decompressobj()
    try:
        planes = stream.decompress(data, (MAX_POINTS + 1) * POINT_BYTES)
    except zlib.error:
        raise Malformed("a waveform packet's points are damaged") from None
    if not stream.eof or len(planes) % POINT_BYTES:
        raise Malformed("a waveform packet's points are cut off, or too many")
    differences = _counts_in(np.frombuffer(planes, np.uint8).reshape(POINT_BYTES, -1).T.tobytes())
    return differences.cumsum(dtype=_POINT)
