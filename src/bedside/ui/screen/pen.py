"""Anti-aliased curves, column by column.

A column depends only on the points near it, so a sweep drawn a few columns at a time is the same as
one drawn at once. pygame's own smooth lines are blended segment by segment, and leave knots at the joints.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import repeat
from operator import add, sub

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
    ys = np.clip(ys.astype(np.float64), width_px / 2, rows - width_px / 2) * _STEPS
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
    top = (np.fmin.reduce(top[near] - heights, initial=rows * _STEPS)).astype(np.int32)
    bottom = (np.fmax.reduce(bottom[near] + heights, initial=0)).astype(np.int32)
    a, b = int(top.min()) // _STEPS, min(int(bottom.max()) // _STEPS + 1, rows)
    if a < b:
        row = np.arange(a, b, dtype=np.int32) * _STEPS
        covered = np.maximum(np.minimum(row + _STEPS, bottom[:, None]) - np.maximum(row, top[:, None]), 0)
        alpha[:, a:b] = covered.reshape(columns, _SLICES, -1).sum(axis=1)


def short_stroke(
    xs: Sequence[float], ys: Sequence[float], first: int, size: tuple[int, int], width_px: float
) -> list[tuple[int, bytes]] | None:
    """What `stroke` draws, as each column's first inked row and its alphas. None if the line is broken.

    For the few columns of one frame, plain Python is quicker than numpy's calls.
    """
    (columns, rows), tip = size, _tip(width_px)
    start, count = first * _SLICES - len(tip) // 2, columns * _SLICES
    stop = start + count + len(tip) - 1
    if not (xs and xs[0] <= start / _SLICES and stop / _SLICES < xs[-1] and math.isfinite(sum(ys))):
        return None
    least, most = width_px / 2, rows - width_px / 2
    ys = [(least if y < least else most if y > most else y) * _STEPS for y in ys]

    tops, bottoms = [], []  # of the thin line in each slice, and in one more before them
    points, top, bottom = zip(xs, ys, strict=True), 0.0, 0.0
    x1, y1 = x0, y0 = next(points)
    slope = 0.0
    for edge in range(start, stop + 1):
        x = edge / _SLICES
        while x1 <= x:
            x0, y0 = x1, y1
            x1, y1 = next(points)
            slope = (y1 - y0) / (x1 - x0)
            if y0 < top:
                top = y0
            elif y0 > bottom:
                bottom = y0
        y = slope * (x - x0) + y0
        tops.append(y if y < top else top)
        bottoms.append(y if y > bottom else bottom)
        top = bottom = y

    upper = [map(sub, tops[k : k + count], repeat(half)) for k, half in enumerate(tip, 1)]
    lower = [map(add, bottoms[k : k + count], repeat(half)) for k, half in enumerate(tip, 1)]
    begins, ends = map(int, map(min, *upper)), map(int, map(max, *lower))
    return list(map(_column, begins, begins, begins, ends, ends, ends))


def _column(a: int, b: int, c: int, end_a: int, end_b: int, end_c: int) -> tuple[int, bytes]:
    """Its three slices are added as integers with a byte for each row, which cannot overflow."""
    first = min(a, b, c) // _STEPS
    zero = first * _STEPS
    alphas = _filled(end_a - zero) + _filled(end_b - zero) + _filled(end_c - zero)
    alphas -= _filled(a - zero) + _filled(b - zero) + _filled(c - zero)
    return first, alphas.to_bytes((alphas.bit_length() + 7) // 8, "little")


@lru_cache(maxsize=1024)
def _filled(steps: int) -> int:
    """A slice that is inked from the first row down to here."""
    rows, rest = divmod(steps, _STEPS)
    return ((1 << 8 * rows) - 1) // _SLICES + (rest << 8 * rows)


@cache
def _tip(width_px: float) -> tuple[float, ...]:
    """Half the height of the pen's tip in steps, slice by slice."""
    half = int(width_px / 2 * _SLICES - 0.5)
    return tuple(_STEPS * math.sqrt((width_px / 2) ** 2 - (k / _SLICES) ** 2) for k in range(-half, half + 1))
