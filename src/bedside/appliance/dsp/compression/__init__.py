"""Classic ECG coders, each with its decoder.

The bytes hold all that the decoder needs: the scale, the gaps and every code table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np

from bedside.appliance.dsp import gaps
from bedside.appliance.dsp.compression import _lossless, _lossy
from bedside.appliance.dsp.compression._bits import Counts
from bedside.drivers.counts import Scale, find_scale
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

__all__ = ["CODECS", "LOSSLESS", "TOLERANCE_MV", "Codec", "Digitised", "decode", "digitise", "encode"]

Codec = Literal["turning_point", "decimation", "aztec", "cortes", "delta", "lpc"]

TOLERANCE_MV = 0.05  # the height of the corridor within which AZTEC and CORTES see a flat line
_FORMAT = 1
_FINE = Scale(1000.0)  # 1 µV, for samples that never were whole numbers
_CODERS: dict[Codec, tuple[Callable[[Counts, float, float], bytes], Callable[[bytes, int], Counts]]] = {
    "turning_point": (lambda counts, *_: _lossy.encode_turning_point(counts), _lossy.decode_turning_point),
    "decimation": (lambda counts, *_: _lossy.encode_decimation(counts), _lossy.decode_decimation),
    "aztec": (lambda counts, tolerance, _: _lossy.encode_aztec(counts, tolerance), _lossy.decode_aztec),
    "cortes": (_lossy.encode_cortes, _lossy.decode_cortes),
    "delta": (lambda counts, *_: _lossless.encode_delta(counts), _lossless.decode_delta),
    "lpc": (lambda counts, *_: _lossless.encode_lpc(counts), _lossless.decode_lpc),
}
CODECS: tuple[Codec, ...] = tuple(_CODERS)
LOSSLESS: tuple[Codec, ...] = ("delta", "lpc")


@dataclass(frozen=True)
class Digitised:
    """One lead as whole numbers."""

    rate_hz: float
    scale: Scale
    counts: Counts  # a straight line in gaps
    gaps: Counts  # [gap, start or stop]
    rounded: bool = False  # the samples lay on no scale, so these are the nearest µV

    @property
    def bits(self) -> int:
        """The fewest that hold its range."""
        return max(int(np.ptp(self.counts)).bit_length(), 1)

    def samples_mv(self) -> Samples:
        samples = self.scale.values(self.counts)
        for start, stop in self.gaps:
            samples[start:stop] = np.nan
        return samples


class _Stream(msgspec.Struct, array_like=True):
    codec: Codec
    rate_hz: float
    gain: float
    phase: float
    length: int
    gaps: list[int]
    payload: bytes


def digitise(samples_mv: Samples, rate_hz: float) -> Digitised:
    """Recover the converter's counts behind one lead."""
    if not len(samples_mv):
        raise BedsideError("there are no samples to compress")
    valid = np.isfinite(samples_mv)
    scale = find_scale(samples_mv[valid])
    counts = (scale or _FINE).counts(gaps.bridged(samples_mv))
    return Digitised(rate_hz, scale or _FINE, counts, gaps.runs(~valid), rounded=scale is None)


def encode(lead: Digitised, codec: Codec, tolerance_mv: float = TOLERANCE_MV) -> bytes:
    payload = _CODERS[codec][0](lead.counts, tolerance_mv * lead.scale.gain, lead.rate_hz)
    edges = np.diff(lead.gaps.ravel(), prepend=0).tolist()
    stream = _Stream(codec, lead.rate_hz, lead.scale.gain, lead.scale.phase, len(lead.counts), edges, payload)
    return bytes([_FORMAT]) + msgspec.msgpack.encode(stream)


def decode(data: bytes) -> Digitised:
    if data and data[0] > _FORMAT:
        raise BedsideError(f"this signal was compressed in format {data[0]}; a newer Bedside reads it")
    try:
        stream = msgspec.msgpack.decode(data[1:], type=_Stream)
        counts = _CODERS[stream.codec][1](stream.payload, stream.length)
        missing = np.cumsum(stream.gaps, dtype=np.int64).reshape(-1, 2)
    except (msgspec.DecodeError, ValueError, IndexError) as error:
        raise BedsideError("this compressed signal is damaged or cut short") from error
    return Digitised(stream.rate_hz, Scale(stream.gain, stream.phase), counts, missing)
