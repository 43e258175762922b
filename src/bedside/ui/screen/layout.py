"""Where things go. Lengths are given for 800×480, and scaled."""

from itertools import accumulate, pairwise
from typing import NamedTuple

_DESIGN_PX = (800, 480)
_FINGER_PX = 42  # the soft keys stay this tall on the smallest screen
_LANE_MM = 125  # so that a trace is 5 s wide at 25 mm/s; true to size on a screen of about 8 inches


class Area(NamedTuple):
    """A rectangle that can be hashed."""

    x: int
    y: int
    w: int
    h: int

    @property
    def right(self) -> int:
        return self.x + self.w

    @property
    def bottom(self) -> int:
        return self.y + self.h

    def holds(self, x: int, y: int) -> bool:
        return self.x <= x < self.right and self.y <= y < self.bottom

    def inset(self, dx: int, dy: int) -> "Area":
        return Area(self.x + dx, self.y + dy, self.w - 2 * dx, self.h - 2 * dy)

    def split_x(self, at: int) -> tuple["Area", "Area"]:
        """The left and the right part. A negative `at` counts from the right."""
        at = at if at >= 0 else self.w + at
        return Area(self.x, self.y, at, self.h), Area(self.x + at, self.y, self.w - at, self.h)

    def split_y(self, at: int) -> tuple["Area", "Area"]:
        at = at if at >= 0 else self.h + at
        return Area(self.x, self.y, self.w, at), Area(self.x, self.y + at, self.w, self.h - at)

    def columns(self, *shares: float, gap: int = 0) -> list["Area"]:
        return [Area(self.x + a, self.y, n, self.h) for a, n in _parts(self.w, shares, gap)]

    def rows(self, *shares: float, gap: int = 0) -> list["Area"]:
        return [Area(self.x, self.y + a, self.w, n) for a, n in _parts(self.h, shares, gap)]

    def grid(self, columns: int, rows: int, gap: int) -> list["Area"]:
        return [
            cell for row in self.rows(*[1] * rows, gap=gap) for cell in row.columns(*[1] * columns, gap=gap)
        ]


def _parts(length: int, shares: tuple[float, ...], gap: int) -> list[tuple[int, int]]:
    unit = (length + gap) / sum(shares)
    edges = [round(share * unit) for share in accumulate(shares, initial=0)]
    return [(a, b - a - gap) for a, b in pairwise(edges)]


class Layout:
    def __init__(self, width: int, height: int, true_px_per_mm: float | None = None) -> None:
        self._scale = min(width / _DESIGN_PX[0], height / _DESIGN_PX[1])
        self.compact = self._scale < 0.8
        self.gap = self.px(5)
        self.gutter = self.font_px(12) * 3  # left of a trace, for its 1 mV marker
        self.pen_px = max(1.5, 2 * self._scale)
        self.above_page_px = self.px(78)  # for the live trace, which no page hides
        self.whole = Area(0, 0, width, height)
        self.top_bar, rest = self.whole.split_y(self.px(52) + 5 * self.compact)
        middle, self.soft_keys = rest.split_y(-max(self.px(58), _FINGER_PX))
        self.content, self.numerics = middle.split_x(-self.px(220))
        self.px_per_mm = true_px_per_mm or (self.content.w - self.gutter - 2 * self.gap) / _LANE_MM

    def px(self, design_px: float) -> int:
        return max(1, round(design_px * self._scale))

    def font_px(self, design_px: float) -> int:
        """Small text shrinks less than the rest, to stay legible."""
        return round(max(design_px * self._scale, min(design_px, 6.6 + 0.3 * design_px)))
