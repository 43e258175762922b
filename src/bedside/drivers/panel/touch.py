"""What all touch panels share: from their axes to the picture, a finger held down, and calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from bedside.drivers.panel.display import Input, LongTouch, Touch

LONG_TOUCH_S = 5.0
_MOST_ERROR = 0.025  # of the picture's width or height; a fifth of the lowest button
_LEAST_SPREAD = 0.03  # of the taps across their narrowest direction, as a standard deviation

Point = tuple[float, float]  # shares of the picture's width and height


@dataclass(frozen=True)
class TouchMap:
    size_px: tuple[int, int]  # of the picture
    rotate: int = 0
    swap_xy: bool = False
    invert_x: bool = False
    invert_y: bool = False

    def place(self, x: float, y: float) -> Touch:
        """From shares of the panel's two axes."""
        x, y = (y, x) if self.swap_xy else (x, y)
        x, y = 1 - x if self.invert_x else x, 1 - y if self.invert_y else y
        for _ in range(self.rotate // 90):
            x, y = y, 1 - x
        width, height = self.size_px
        return Touch(round(min(max(x, 0), 1) * (width - 1)), round(min(max(y, 0), 1) * (height - 1)))


class Finger:
    """Tells once when a finger has stayed down for long."""

    def __init__(self) -> None:
        self.is_down = False
        self._long_at: float | None = None

    def land(self, now: float) -> None:
        self.is_down, self._long_at = True, now + LONG_TOUCH_S

    def lift(self) -> None:
        self.is_down, self._long_at = False, None

    def held(self, now: float) -> list[Input]:
        if self._long_at is None or now < self._long_at:
            return []
        self._long_at = None
        return [LongTouch()]


class Calibration(msgspec.Struct, frozen=True):
    """An affine map from where a panel reports a touch to where it was. It also undoes swapped axes."""

    x: tuple[float, float, float] = (1, 0, 0)  # the weights of the reported x, the reported y, and 1
    y: tuple[float, float, float] = (0, 1, 0)

    @classmethod
    def fitted(cls, reported: Sequence[Point], targets: Sequence[Point]) -> "Calibration | None":
        """From four taps or more, by least squares. None if they fit no panel, as after a slip."""
        taps, wanted = np.column_stack([reported, np.ones(len(reported))]), np.array(targets)
        if np.linalg.eigvalsh(np.cov(taps[:, :2].T))[0] < _LEAST_SPREAD**2:
            return None
        weights = np.linalg.lstsq(taps, wanted)[0]
        if np.abs(taps @ weights - wanted).max() > _MOST_ERROR:
            return None
        return cls(*map(tuple, weights.T.tolist()))

    def corrected(self, touch: Touch, size_px: tuple[int, int]) -> Touch:
        x, y = share_of(touch, size_px)
        return TouchMap(size_px).place(*(a * x + b * y + c for a, b, c in (self.x, self.y)))


def share_of(touch: Touch, size_px: tuple[int, int]) -> Point:
    return touch.x / (size_px[0] - 1), touch.y / (size_px[1] - 1)
