"""A moving trace. Its columns are drawn onto a ring as wide as the lane, and only the newest are redrawn."""

import math
from collections.abc import Iterator
from typing import Protocol

import msgspec
import numpy as np
import pygame

from bedside.appliance.events import Trace
from bedside.ui.screen import pen
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scale import Scale
from bedside.ui.screen.theme import Colour

_FEW_COLUMNS = 16  # up to here, the pen's short stroke is the quicker


class TraceStyle(msgspec.Struct, frozen=True):
    """All that the columns depend on, besides the signal."""

    area: Area
    channel: int
    px_per_s: float
    scale: Scale
    colour: Colour
    pen_px: float


class TracePicture:
    """Columns count from the source's first sample; column c lies at c modulo the width."""

    def __init__(self, style: TraceStyle) -> None:
        self.style = style
        self._width, self._height = size = max(style.area.w, 1), max(style.area.h, 1)
        self._pixels = bytearray((*style.colour[::-1], 0)) * (self._width * self._height)
        self.ring = pygame.image.frombuffer(self._pixels, size, "BGRA")
        self._alpha = np.frombuffer(self._pixels, np.uint8)[3::4].reshape(self._height, self._width).T
        # The inked rows of each column. Two sweeps are kept, since the screen may still show the last.
        self._tops, self._bottoms = [0] * 2 * self._width, [self._height] * 2 * self._width
        self._head: int | None = None
        self.settled_px = 0.0  # the columns beyond it may change when the next points come

    def advance(self, trace: Trace, head: int) -> None:
        """Draw the columns before `head` that are not drawn yet."""
        style, width = self.style, self._width
        first = head - width if self._head is None else min(self._head, math.floor(self.settled_px))
        if self._head is not None and not self._head <= head < first + width:
            first, self._head = head - width, None
            self._tops, self._bottoms = [0] * 2 * width, [self._height] * 2 * width
        step_px, reach = style.px_per_s / trace.points_per_s, pen.reach_px(style.pen_px)
        for column, count in runs(first, head, width):
            a = max(math.floor((column - reach) / step_px) - trace.start, 0)
            b = max(math.ceil((column + count + reach) / step_px) + 1 - trace.start, 0)
            self._draw(column, count, trace.start + a, step_px, trace.points[a:b])
        self._head = head
        self.settled_px = pen.settled_px((trace.start + len(trace.points) - 1) * step_px, style.pen_px)

    def inked_rows(self, column: int, count: int) -> tuple[int, int]:
        at = column % len(self._tops)
        return min(self._tops[at : at + count]), max(self._bottoms[at : at + count])

    def _draw(self, column: int, count: int, first_point: int, step_px: float, points: pen.Floats) -> None:
        style, height = self.style, self._height
        xs = [point * step_px for point in range(first_point, first_point + len(points))]
        ys = style.scale.listed_rows(points.tolist(), height)
        if xs:  # the column of the newest point is shown at once, as if the line went straight on
            xs.append(xs[-1] + pen.reach_px(style.pen_px) + 1)
            ys.append(ys[-1])
        if count <= _FEW_COLUMNS and (
            strokes := pen.short_stroke(xs, ys, column, (count, height), style.pen_px)
        ):
            self._replace(column, strokes)
            return
        x, at = column % self._width, column % len(self._tops)
        pen.stroke(np.array(xs), np.array(ys), column, self._alpha[x : x + count], style.pen_px)
        self._tops[at : at + count], self._bottoms[at : at + count] = [0] * count, [height] * count

    def _replace(self, first: int, strokes: list[tuple[int, bytes]]) -> None:
        pixels, tops, bottoms, width = self._pixels, self._tops, self._bottoms, self._width
        redrawn = 0 if self._head is None else self._head - first
        at, x, row_bytes = first % len(tops), 4 * (first % width) + 3, 4 * width
        for top, alphas in strokes:
            old = at if redrawn > 0 else at - width
            old_top, old_bottom, bottom = tops[old], bottoms[old], top + len(alphas)
            pixels[x + old_top * row_bytes : x + old_bottom * row_bytes : row_bytes] = bytes(
                old_bottom - old_top
            )
            pixels[x + top * row_bytes : x + bottom * row_bytes : row_bytes] = alphas
            if redrawn > 0:  # the screen still shows its old ink
                tops[at], bottoms[at] = min(top, old_top), max(bottom, old_bottom)
            else:
                tops[at], bottoms[at] = top, bottom
            at, x, redrawn = at + 1, x + 4, redrawn - 1


class HasRingBuffer(Protocol):
    @property
    def ring(self) -> pygame.Surface: ...

    def inked_rows(self, column: int, count: int) -> tuple[int, int]:
        """The first row, and the one after the last, in one of the `runs`."""


class Wave(msgspec.Struct, frozen=True):
    """The item that shows a picture's columns from `first` to before `head`."""

    area: Area
    picture: HasRingBuffer
    first: int
    head: int
    scrolls: bool
    settled_px: float = math.inf  # the picture's

    def x_of(self, column: int) -> int:
        return self.area.x + (column - self.first if self.scrolls else column % self.area.w)

    def paint(self, surface: pygame.Surface) -> None:
        _, y, width, height = self.area
        for column, count in runs(self.first, self.head, width):
            surface.blit(self.picture.ring, (self.x_of(column), y), (column % width, 0, count, height))

    def changed_since(self, old: "Wave") -> list[Area]:
        """A sweep changes only at its two ends, and there only in the rows of its line."""
        _, y, width, _ = self.area
        start = math.floor(min(old.head, old.settled_px))
        follows = old.head <= self.head < start + width and old.first <= self.first
        if self.scrolls or old.scrolls or not follows:
            return [self.area]
        areas = []
        for column, count in (*runs(start, self.head, width), *runs(old.first, self.first, width)):
            top, bottom = self.picture.inked_rows(column, count)
            areas.append(Area(self.x_of(column), y + top, count, bottom - top))
        return areas


def runs(first: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """The first column and the count of each piece that does not cross the ring's seam."""
    while first < stop:
        count = min(stop - first, width - first % width)
        yield first, count
        first += count
