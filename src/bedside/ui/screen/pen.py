"""Anti-aliased curves, column by column.

A column depends only on the points near it, so a sweep drawn a few columns at a time is the same as
one drawn at once. pygame's own smooth lines are blended segment by segment, and leave knots at the joints.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

_SLICES = 3  # of a column; they smooth steep lines

Floats = NDArray[np.floating]


def reach_px(width_px: float) -> int:
    """How far a point can colour columns to either side."""
    return math.ceil(width_px / 2) + 1


def stroke(xs: Floats, ys: Floats, first: int, alpha: NDArray[np.uint8], width_px: float) -> None:
    """Fill alpha[column, row], for the columns from `first`, with a round pen's line through the points.

    `xs` rise. A NaN in `ys` breaks the line, and what lies outside the rows runs along their edge.
    """
    columns, rows = alpha.shape
    alpha[:] = 0
    if not len(xs):
        return
    ys = np.clip(ys, width_px / 2, rows - width_px / 2)
    tip = _tip(width_px)
    start = first * _SLICES - len(tip) // 2
    count = columns * _SLICES + len(tip) - 1

    # The rows that the thin line passes through in each slice.
    edges = np.interp(np.arange(start, start + count + 1) / _SLICES, xs, ys, np.nan, np.nan)
    top, bottom = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    places = np.floor(xs * _SLICES).astype(np.intp) - start
    inside = (places >= 0) & (places < count) & ~np.isnan(ys)
    places, corners = places[inside], ys[inside].astype(np.float64)
    np.fmin.at(top, places, corners)
    np.fmax.at(bottom, places, corners)

    near = np.arange(len(tip))[:, None] + np.arange(columns * _SLICES)
    top = np.fmin.reduce(top[near] - tip, initial=rows).astype(np.float32)
    bottom = np.fmax.reduce(bottom[near] + tip, initial=0).astype(np.float32)
    a, b = max(int(top.min()), 0), min(math.ceil(bottom.max()), rows)
    if a < b:
        row = np.arange(a, b, dtype=np.float32)
        covered = np.maximum(np.minimum(row + 1, bottom[:, None]) - np.maximum(row, top[:, None]), 0)
        alpha[:, a:b] = covered.reshape(columns, _SLICES, -1).sum(axis=1) * (255 / _SLICES)


@cache
def _tip(width_px: float) -> Floats:
    """Half the height of the pen's tip, slice by slice."""
    half = int(width_px / 2 * _SLICES - 0.5)
    offsets = np.arange(-half, half + 1)[:, None] / _SLICES
    return np.sqrt((width_px / 2) ** 2 - offsets**2)
