"""Packs a second or so of one channel without loss: differences of its counts, in Exp-Golomb codes."""

import zlib

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.drivers.counts import Scale, find_scale
from bedside.drivers.source import Samples

_Counts = NDArray[np.int64]
_LARGEST = 1e6  # times the finest gain, the codes still fit the 53 bits that frexp sees
_HUM_S = 0.1  # whole cycles at both 50 and 60 Hz
_ORDERS = 3  # of the difference; a higher one suits a smoother signal


class Counted(msgspec.Struct, frozen=True, array_like=True, tag=0):
    gain: int | float  # a whole number packs smaller
    phase: int | float
    first: int
    step: int  # the counts' common divisor
    order: int
    lag: int  # if not 0, the value this many samples earlier is taken off too
    shift: int  # the low bits that every code has
    codes: bytes
    present: bytes  # a bit a sample, deflated; empty if none is missing


class Floats(msgspec.Struct, frozen=True, array_like=True, tag=1):
    """Values that lie on no scale."""

    deflated: bytes


Packed = Counted | Floats


class Packer:
    """Values that lie on no scale are rounded to `fallback`, or with none kept as they are."""

    def __init__(self, rate_hz: float = 250, fallback: Scale | None = None) -> None:
        self._lag = round(rate_hz * _HUM_S)
        self._fallback = fallback
        self._scale = Scale(1000.0)  # the last one: checking is quicker than finding

    def pack(self, row: Samples) -> Packed:
        present = ~np.isnan(row)
        values, scale = row[present], None
        if len(values) and np.abs(values).max() <= _LARGEST:
            scale = self._scale if self._scale.holds(values) else find_scale(values) or self._fallback
        if scale is None:
            return Floats(zlib.compress(row.astype("<f8").view(np.uint8).reshape(-1, 8).T.tobytes()))
        self._scale, counts = scale, scale.counts(values)
        first = int(counts[0])
        step = int(np.gcd.reduce(counts - first)) or 1
        differences = [(counts - first) // step]
        for _ in range(_ORDERS):
            differences.append(differences[-1].copy())
            differences[-1][1:] -= differences[-2][:-1]
        signed = np.array(differences * 2)
        signed[_ORDERS + 1 :, self._lag :] -= signed[: _ORDERS + 1, : -self._lag]
        folded = (signed << 1) ^ (signed >> 63)
        best = int(_widths(folded).sum(axis=1).argmin())
        order, lag = best % (_ORDERS + 1), self._lag * (best > _ORDERS)
        mask = b"" if len(values) == len(row) else zlib.compress(np.packbits(present).tobytes())
        return Counted(
            _short(scale.gain), _short(scale.phase), first, step, order, lag, *_encode(folded[best]), mask
        )


def unpack(packed: Packed, length: int) -> Samples:
    if isinstance(packed, Floats):
        planes = np.frombuffer(zlib.decompress(packed.deflated), np.uint8).reshape(8, length)
        return planes.T.copy().view("<f8")[:, 0]
    present = _bits(zlib.decompress(packed.present))[:length] > 0 if packed.present else np.ones(length, bool)
    folded = _decode(packed.codes, packed.shift, int(present.sum()))
    counts = (folded >> 1) ^ -(folded & 1)
    if lag := packed.lag:
        counts = (
            np.pad(counts, (0, -len(counts) % lag)).reshape(-1, lag).cumsum(axis=0).ravel()[: len(counts)]
        )
    for _ in range(packed.order):
        counts = counts.cumsum()
    row = np.full(length, np.nan)
    row[present] = Scale(packed.gain, packed.phase).values(counts * packed.step + packed.first)
    return row


def _encode(numbers: _Counts) -> tuple[int, bytes]:
    """All the lengths come first, in unary, so that decoding needs no loop either."""
    typical = int(_widths(numbers).mean())
    shifts = np.arange(max(typical - 2, 0), typical + 2)[:, None]
    shift = int(shifts[(2 * _widths(numbers + (1 << shifts)) - shifts).sum(axis=1).argmin(), 0])
    codes = numbers + (1 << shift)
    widths = _widths(codes) - 1  # the leading 1 is implied
    ends = (widths - shift + 1).cumsum()
    lengths = np.zeros(ends[-1], np.uint8)
    lengths[ends - 1] = 1
    bits = (codes.repeat(widths) >> _places(widths) & 1).astype(np.uint8)
    return shift, np.packbits(np.concatenate([lengths, bits])).tobytes()


def _decode(data: bytes, shift: int, count: int) -> _Counts:
    bits = _bits(data)
    ends = np.flatnonzero(bits)[:count] + 1
    widths = np.diff(ends, prepend=0) - 1 + shift
    places = _places(widths)
    weighed = bits[ends[-1] : ends[-1] + len(places)].astype(np.int64) << places
    sums = np.concatenate([[0], weighed.cumsum()])[widths.cumsum()]
    numbers: _Counts = np.diff(sums, prepend=0) + (1 << widths) - (1 << shift)
    return numbers


def _places(widths: _Counts) -> _Counts:
    """For each bit of codes this wide, its place in its code."""
    ends = widths.cumsum()
    places: _Counts = ends.repeat(widths) - 1 - np.arange(ends[-1])
    return places


def _widths(numbers: _Counts) -> _Counts:
    widths: _Counts = np.frexp(numbers)[1].astype(np.int64)
    return widths


def _bits(data: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _short(number: float) -> int | float:
    return int(number) if number == int(number) else number
