"""A moving trace. Each column is drawn once, onto a ring as wide as the lane."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pygame

from bedside.appliance.events import Trace
from bedside.ui.screen import pen
from bedside.ui.screen.items import ink
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scale import Scale
from bedside.ui.screen.theme import Colour


@dataclass(frozen=True)
class Look:
    """All that the columns depend on, besides the signal."""

    area: Area
    channel: int
    px_per_s: float
    scale: Scale
    colour: Colour
    pen_px: float


class Tape:
    """Columns count from the source's first sample; column c lies at c modulo the width."""

    def __init__(self, look: Look) -> None:
        self.look = look
        self.ring = ink(look.area[2:], look.colour)
        self._head: int | None = None

    def advance(self, trace: Trace, head: int) -> None:
        """Draw the columns before `head` that are not drawn yet."""
        look, width = self.look, self.ring.get_width()
        first = self._head if self._head is not None and 0 <= head - self._head < width else head - width
        self._head = head
        step_px, reach = look.px_per_s / trace.points_per_s, pen.reach_px(look.pen_px)
        for column, count in runs(first, head, width):
            a = max(math.floor((column - reach) / step_px) - trace.start, 0)
            b = max(math.ceil((column + count + reach) / step_px) + 1 - trace.start, 0)
            ys = look.scale.rows(trace.points[a:b], look.area.h)
            xs = (trace.start + a + np.arange(len(ys))) * step_px
            x = column % width
            pen.stroke(xs, ys, column, pygame.surfarray.pixels_alpha(self.ring)[x : x + count], look.pen_px)


class Ringed(Protocol):
    @property
    def ring(self) -> pygame.Surface: ...


@dataclass(frozen=True, slots=True)
class Wave:
    """The item that shows a tape's columns from `first` to before `head`."""

    area: Area
    tape: Ringed
    first: int
    head: int
    scrolls: bool

    def x_of(self, column: int) -> int:
        return self.area.x + (column - self.first if self.scrolls else column % self.area.w)

    def paint(self, surface: pygame.Surface) -> None:
        _, y, width, height = self.area
        for column, count in runs(self.first, self.head, width):
            surface.blit(self.tape.ring, (self.x_of(column), y), (column % width, 0, count, height))

    def changed_since(self, old: "Wave") -> list[Area]:
        """A sweep changes only at its two ends."""
        _, y, width, height = self.area
        if self.scrolls or old.scrolls or not (0 <= self.head - old.head < width and old.first <= self.first):
            return [self.area]
        ends = (*runs(old.head, self.head, width), *runs(old.first, self.first, width))
        return [Area(self.x_of(column), y, count, height) for column, count in ends]


def runs(first: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """The first column and the count of each piece that does not cross the ring's seam."""
    while first < stop:
        count = min(stop - first, width - first % width)
        yield first, count
        first += count
