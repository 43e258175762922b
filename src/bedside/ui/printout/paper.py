"""ECG paper, and traces on it at their true scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.source import Samples
from bedside.ui.printout.page import GREY, Colour, Page, Point

MM_PER_S, MM_PER_MV = 25.0, 10.0
PULSE_ROOM = 10  # mm, at the left of each row

_FINE: Colour = (0.98, 0.82, 0.82)
_BOLD: Colour = (0.92, 0.56, 0.56)
_PEN = 0.22
_NAMED_GAP = 14.0  # mm; a shorter gap has no room for words


@dataclass(frozen=True)
class Paper:
    page: Page
    left: float
    top: float
    width: int
    height: int

    def rule(self) -> None:
        right, bottom = self.left + self.width, self.top + self.height
        for bold, thickness, colour in ((False, 0.08, _FINE), (True, 0.16, _BOLD)):
            for x in (self.left + i for i in range(self.width + 1) if (i % 5 == 0) == bold):
                self.page.line([(x, self.top), (x, bottom)], thickness, colour)
            for y in (self.top + i for i in range(self.height + 1) if (i % 5 == 0) == bold):
                self.page.line([(self.left, y), (right, y)], thickness, colour)

    def pulse(self, baseline: float) -> None:
        """1 mV for 200 ms."""
        corners = ((1, 0), (3, 0), (3, 1), (8, 1), (8, 0), (9.5, 0))
        self.page.line([(self.left + x, baseline - mv * MM_PER_MV) for x, mv in corners], _PEN)

    def trace(self, origin: Point, samples_mv: Samples, rate_hz: float) -> bool:
        """The pen lifts at a gap, and off the paper. True if it did the latter."""
        xs = origin[0] + np.arange(len(samples_mv)) * (MM_PER_S / rate_hz)
        ys = origin[1] - samples_mv * MM_PER_MV
        inside = (ys >= self.top) & (ys <= self.top + self.height)
        for start, stop in runs_of(inside):
            self.page.line(zip(xs[start:stop].tolist(), ys[start:stop].tolist(), strict=True), _PEN)
        for start, stop in runs_of(np.isnan(ys)):
            if xs[stop - 1] - xs[start] > _NAMED_GAP:
                middle = (xs[start] + xs[stop - 1]) / 2
                self.page.text((middle, origin[1]), "no signal", 7, GREY, align="centre")
        return bool((~inside & ~np.isnan(ys)).any())


def runs_of(flags: NDArray[np.bool_]) -> list[list[int]]:
    """The start and stop of each run of True."""
    runs: list[list[int]] = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2).tolist()
    return runs
