"""Turning point, decimation, AZTEC and CORTES.

Turning point keeps, of each two samples, the one at which the slope turns. Decimation keeps every second,
with no filter. AZTEC keeps flat lines, and slopes between them.

They store fixed-width numbers, as the originals do, so that a ratio is the method's own. AZTEC and CORTES
are decoded without the customary smoothing, which would lower the R wave further.
"""

import msgspec
import numpy as np

from bedside.appliance.dsp.compression._bits import Counts, Fixed
from bedside.appliance.dsp.turning_point import TurningPoint

_PIECE = 1 << 16  # samples that are held as a list at once
_LONGEST = 63  # samples in one line, so that a length and its kind take seven bits
_SHORTEST_PLATEAU = 3  # samples; shorter lines are joined into slopes
_CORTES_PLATEAU_S = 0.04  # a shorter line may be part of a wave, and is left to the turning point


def encode_decimation(counts: Counts) -> bytes:
    return msgspec.msgpack.encode(Fixed.of(counts[::2]))


def decode_decimation(data: bytes, length: int) -> Counts:
    kept = msgspec.msgpack.decode(data, type=Fixed).values()
    return _joined(2 * np.arange(len(kept)), kept, length)


def encode_turning_point(counts: Counts) -> bytes:
    return msgspec.msgpack.encode(Fixed.of(_turning_points(counts)))


def decode_turning_point(data: bytes, length: int) -> Counts:
    kept = msgspec.msgpack.decode(data, type=Fixed).values()
    return _joined(2 * np.arange(len(kept)) + 1, kept, length)


def encode_aztec(counts: Counts, tolerance: float) -> bytes:
    """A plateau is a length and a level; a slope is a negative length and the level at which it ends."""
    lengths: list[int] = []
    levels: list[int] = []
    heading = 0
    for length, level in _lines(counts, tolerance):
        step = level - levels[-1] if levels else 0
        if length >= _SHORTEST_PLATEAU or not levels:
            lengths.append(length)
            levels.append(level)
        elif length - _LONGEST <= lengths[-1] < 0 and step * heading > 0:
            lengths[-1] -= length
            levels[-1] = level
        else:
            lengths.append(-length)
            levels.append(level)
        heading = step
    return msgspec.msgpack.encode([Fixed.of(np.array(each)) for each in (lengths, levels)])


def decode_aztec(data: bytes, length: int) -> Counts:
    lengths, levels = (each.values() for each in msgspec.msgpack.decode(data, type=tuple[Fixed, Fixed]))
    sizes = np.abs(lengths)
    sloped = _joined(sizes.cumsum() - 1, levels, length)
    return np.where(np.repeat(lengths > 0, sizes), np.repeat(levels, sizes), sloped)


def encode_cortes(counts: Counts, tolerance: float, rate_hz: float) -> bytes:
    """AZTEC's long plateaus, and turning points between them. Lengths are in pairs of samples."""
    kept, shortest = _turning_points(counts), max(_CORTES_PLATEAU_S * rate_hz, 2 * _SHORTEST_PLATEAU)
    lengths: list[int] = []  # negative: so many turning points
    values: list[int] = []
    start = done = 0

    def add_points(stop: int) -> None:
        lengths.extend(-min(_LONGEST, stop - at) for at in range(done, stop, _LONGEST))
        values.extend(kept[done:stop].tolist())

    for length, level in _lines(counts, tolerance, max(2 * _LONGEST, round(shortest))):
        first, stop = (start + 1) // 2, (start + length) // 2
        if length >= shortest:
            first = done if start // 2 == done else first  # two plateaus need no point between them
            add_points(first)
            lengths.append(stop - first)
            values.append(level)
            done = stop
        start += length
    add_points(len(kept))
    return msgspec.msgpack.encode([Fixed.of(np.array(each)) for each in (lengths, values)])


def decode_cortes(data: bytes, length: int) -> Counts:
    lengths, values = (each.values() for each in msgspec.msgpack.decode(data, type=tuple[Fixed, Fixed]))
    pairs_of_each = np.repeat(np.maximum(lengths, 1), np.maximum(-lengths, 1))
    kept = np.repeat(values, pairs_of_each)
    return _joined(2 * np.arange(len(kept)) + 1, kept, length)


def _turning_points(counts: Counts) -> Counts:
    """The monitor's own. Which of a pair was kept is not stored, so it is decoded as the second."""
    halve, even = TurningPoint(), np.pad(counts, (0, len(counts) % 2), "edge")
    pieces = np.array_split(even, len(even) // _PIECE + 1)
    return np.concatenate([np.array(halve(piece.tolist()), np.int64) for piece in pieces])


def _lines(counts: Counts, tolerance: float, longest: int = _LONGEST) -> list[tuple[int, int]]:
    """The length and middle level of each run of samples that stays within the tolerance."""
    lines, length = [], 0
    low = high = int(counts[0])
    for count in counts.tolist():
        if count - low > tolerance or high - count > tolerance or length == longest:
            lines.append((length, (low + high) // 2))
            low, high, length = count, count, 0
        elif count < low:
            low = count
        elif count > high:
            high = count
        length += 1
    return [*lines, (length, (low + high) // 2)]


def _joined(places: Counts, kept: Counts, length: int) -> Counts:
    joined: Counts = np.rint(np.interp(np.arange(length), places, kept)).astype(np.int64)
    return joined
