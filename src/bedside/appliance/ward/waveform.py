"""The binary waveform packet: a header of 28 bytes, then 16-bit points. All is little-endian."""

import struct
from dataclasses import dataclass

import numpy as np

from bedside.appliance.events import Trace
from bedside.appliance.ward.topics import MAX_CHANNELS, Malformed

VERSION = 1
MAX_POINTS = 16_000  # 32 seconds of the fastest channel
SEQUENCES = 1 << 16

# version, channel, sequence, unit, run, index of the first point, points a second, scale
_HEADER = struct.Struct("<BBH4s4sQff")
_POINT = np.dtype("<i2")
_GAP = -32768
_FULL_SCALE = 32767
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
    trace = wave.trace
    known = np.isfinite(trace.points)
    peak = float(np.maximum.reduce(np.abs(trace.points), initial=0, where=known))
    scale = min(max(peak / _FULL_SCALE, 2 * _SCALES[0]), _SCALES[1] / 2)
    counts = np.rint(trace.points.astype(np.float64) / scale)
    if peak > _FULL_SCALE * scale:
        counts = counts.clip(-_FULL_SCALE, _FULL_SCALE)
    sender = bytes.fromhex(wave.unit), bytes.fromhex(wave.run)
    sequence = wave.sequence % SEQUENCES
    header = _HEADER.pack(VERSION, trace.channel, sequence, *sender, trace.start, trace.points_per_s, scale)
    return header + np.where(known, counts, _GAP).astype(_POINT).tobytes()


def decode_wave(payload: bytes) -> Wave:
    """Raises Malformed."""
    points, odd = divmod(len(payload) - HEADER_BYTES, POINT_BYTES)
    if odd or not 0 < points <= MAX_POINTS:
        raise Malformed(f"a waveform packet cannot have {len(payload)} bytes")
    version, channel, sequence, unit, run, start, points_per_s, scale = _HEADER.unpack_from(payload)
    if version != VERSION:
        raise Malformed(f"a waveform packet has version {version}, and only {VERSION} is known")
    if not (
        channel < MAX_CHANNELS
        and start < _MAX_START
        and _POINTS_PER_S[0] <= points_per_s <= _POINTS_PER_S[1]
        and _SCALES[0] <= scale <= _SCALES[1]
    ):
        raise Malformed("a waveform packet's channel, start, rate or scale is out of range")
    counts = np.frombuffer(payload, _POINT, offset=HEADER_BYTES)
    values = counts.astype(np.float32) * np.float32(scale)
    values[counts == _GAP] = np.nan
    return Wave(unit.hex(), run.hex(), sequence, Trace(channel, start, points_per_s, values))
