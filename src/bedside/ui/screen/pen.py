"""Anti-aliased curves, column by column.

A column depends only on the points near it, so a sweep drawn a few columns at a time is the same as
one drawn at once. pygame's own smooth lines are blended segment by segment, and leave knots at the joints.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

_SLICES = 3  # of a column; they smooth steep lines
_STEPS = 255 // _SLICES  # of a row, in each slice

Floats = NDArray[np.floating]


def reach_px(width_px: float) -> int:
    """How far a point can colour columns to either side."""
    return math.ceil(width_px / 2) + 1


def settled_px(end_px: float, width_px: float) -> float:
    """The whole columns before this look the same however a line that has reached `end_px` goes on."""
    return end_px - len(_tip(width_px)) // 2 / _SLICES - 1e-6


def stroke(xs: Floats, ys: Floats, first: int, alpha: NDArray[np.uint8], width_px: float) -> None:
    """Fill alpha[column, row], for the columns from `first`, with a round pen's line through the points.

    `xs` rise. A NaN in `ys` breaks the line, and what lies outside the rows runs along their edge.
    """
    columns, rows = alpha.shape
    alpha[:] = 0
    if not len(xs):
        return
    ys = np.clip(ys.astype(np.float64), width_px / 2, rows - width_px / 2)
    tip = _tip(width_px)
    start = first * _SLICES - len(tip) // 2
    count = columns * _SLICES + len(tip) - 1

    # The rows that the thin line passes through in each slice.
    edges = np.interp(np.arange(start, start + count + 1) / _SLICES, xs, ys, np.nan, np.nan)
    top, bottom = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    places = np.floor(xs * _SLICES).astype(np.intp) - start
    inside = (places >= 0) & (places < count) & ~np.isnan(ys)
    places, corners = places[inside], ys[inside]
    np.fmin.at(top, places, corners)
    np.fmax.at(bottom, places, corners)

    near, heights = np.arange(len(tip))[:, None] + np.arange(columns * _SLICES), np.array(tip)[:, None]
    top = (np.fmin.reduce(top[near] - heights, initial=rows) * _STEPS).astype(np.int32)
    bottom = (np.fmax.reduce(bottom[near] + heights, initial=0) * _STEPS).astype(np.int32)
    a, b = int(top.min()) // _STEPS, min(int(bottom.max()) // _STEPS + 1, rows)
    if a < b:
        row = np.arange(a, b, dtype=np.int32) * _STEPS
        covered = np.maximum(np.minimum(row + _STEPS, bottom[:, None]) - np.maximum(row, top[:, None]), 0)
        alpha[:, a:b] = covered.reshape(columns, _SLICES, -1).sum(axis=1)


def short_stroke(
    xs: Sequence[float], ys: Sequence[float], first: int, size: tuple[int, int], width_px: float
) -> list[tuple[int, bytes]] | None:
    """What `stroke` draws, as each column's first inked row and its alphas. None if the line is broken.

    For the few columns of one frame, plain Python takes a third of the time that numpy's calls do.
    """
    (columns, rows), tip = size, _tip(width_px)
    start, count = first * _SLICES - len(tip) // 2, columns * _SLICES
    stop = start + count + len(tip) - 1
    if not (xs and xs[0] <= start / _SLICES and stop / _SLICES < xs[-1] and math.isfinite(sum(ys))):
        return None
    least, most = width_px / 2, rows - width_px / 2
    ys = [least if y < least else most if y > most else y for y in ys]

    tops, bottoms = [], []  # of the thin line in each slice, and in one more before them
    i, top, bottom = 0, 0.0, 0.0
    for edge in range(start, stop + 1):
        x = edge / _SLICES
        while xs[i + 1] <= x:
            i += 1
            top, bottom = min(top, ys[i]), max(bottom, ys[i])
        y = (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]) * (x - xs[i]) + ys[i]
        tops.append(y if y < top else top)
        bottoms.append(y if y > bottom else bottom)
        top = bottom = y

    upper = zip(*[[y - half for y in tops[k : k + count]] for k, half in enumerate(tip, 1)], strict=True)
    lower = zip(*[[y + half for y in bottoms[k : k + count]] for k, half in enumerate(tip, 1)], strict=True)
    begins, ends = [int(y * _STEPS) for y in map(min, upper)], [int(y * _STEPS) for y in map(max, lower)]
    return [_column(begins[k : k + _SLICES], ends[k : k + _SLICES]) for k in range(0, count, _SLICES)]


def _column(begins: list[int], ends: list[int]) -> tuple[int, bytes]:
    """The slices are added as integers with a byte for each row, which cannot overflow into the next."""
    first, alphas = min(begins) // _STEPS, 0
    for begin, end in zip(begins, ends, strict=True):
        alphas += _filled(end - first * _STEPS) - _filled(begin - first * _STEPS)
    return first, alphas.to_bytes((alphas.bit_length() + 7) // 8, "little")


def _filled(steps: int) -> int:
    """A slice that is inked from the first row down to here."""
    rows, rest = divmod(steps, _STEPS)
    return ((1 << 8 * rows) - 1) // _SLICES + (rest << 8 * rows)


@cache
def _tip(width_px: float) -> tuple[float, ...]:
    """Half the height of the pen's tip, slice by slice."""
    half = int(width_px / 2 * _SLICES - 0.5)
    return tuple(math.sqrt((width_px / 2) ** 2 - (k / _SLICES) ** 2) for k in range(-half, half + 1))
