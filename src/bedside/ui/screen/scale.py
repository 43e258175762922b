"""How tall a trace is drawn, and where its middle is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from bedside.appliance.config import Gain
from bedside.appliance.events import Trace
from bedside.ui.screen.pen import Floats

_USUAL_MM_MV = 10.0
_MOST_AUTO_MM_MV = 20.0  # with more, the noise of an asystole would look like a rhythm
_FLAT_MV = 0.2  # less than any QRS: nothing to scale to
_RECENT_S = 6.0  # a trace that was cut off in this time shrinks at once,
_STEADY_S = 20.0  # but it grows only when all of this would fit, so that stray beats do not pump it
_SOUND_STEPS = tuple(2 ** (n / 2) for n in range(-60, 60))  # heart sounds come in any unit


@dataclass(frozen=True)
class Scale:
    px_per_unit: float
    middle: float  # the value at half the lane's height

    def rows(self, values: Floats, height_px: int) -> Floats:
        return height_px / 2 - (values - self.middle) * self.px_per_unit

    def listed_rows(self, values: list[float], height_px: int) -> list[float]:
        return [height_px / 2 - (value - self.middle) * self.px_per_unit for value in values]


def fit_ecg(trace: Trace, height_px: int, px_per_mm: float, gain: Gain, old: Scale | None = None) -> Scale:
    automatic = [float(g) for g in get_args(Gain) if g != "auto" and float(g) <= _MOST_AUTO_MM_MV]
    steps = [mm_mv * px_per_mm for mm_mv in (automatic if gain == "auto" else [float(gain)])]
    kept = old if old and old.px_per_unit in steps else None
    low, high = _extremes(trace, _RECENT_S)
    if high - low < _FLAT_MV:
        scale = kept or Scale(_USUAL_MM_MV * px_per_mm if gain == "auto" else steps[0], 0.0)
        return scale if _fits(scale, low, high, height_px) else Scale(scale.px_per_unit, (low + high) / 2)
    return _fit(trace, height_px, steps, kept)


def fit_sound(trace: Trace, height_px: int, old: Scale | None = None) -> Scale:
    return _fit(trace, height_px, _SOUND_STEPS, old)


def fit_slow_wave(height_px: int) -> Scale:
    """The core has given a pleth or a breathing wave a usual swing of 1, a little more of it above 0."""
    return Scale(height_px / 1.7, 0.17)


def fill(values_mv: Floats, height_px: int) -> Scale:
    """The scale at which these values nearly fill the height, unless they are flat."""
    low, high = _bounds(values_mv)
    return Scale(0.9 * height_px / max(high - low, 2 * _FLAT_MV), (low + high) / 2)


def _fit(trace: Trace, height_px: int, steps: Sequence[float], old: Scale | None) -> Scale:
    def largest(low: float, high: float, share: float) -> float:
        return max((step for step in steps if step * (high - low) <= share * height_px), default=steps[0])

    low, high = _extremes(trace, _RECENT_S)
    px_per_unit, middle = largest(low, high, 0.95), (low + high) / 2
    if old is None:
        return Scale(px_per_unit, middle)
    px_per_unit = min(px_per_unit, max(old.px_per_unit, largest(*_extremes(trace, _STEADY_S), 0.8)))
    off_centre = abs(middle - old.middle) * px_per_unit / height_px
    too_tall = (high - low) * px_per_unit > height_px
    if (
        px_per_unit == old.px_per_unit
        and (_fits(old, low, high, height_px) or too_tall)
        and off_centre < 0.25
    ):
        return old
    return Scale(px_per_unit, middle)


def _fits(scale: Scale, low: float, high: float, height_px: int) -> bool:
    return max(high - scale.middle, scale.middle - low) * scale.px_per_unit <= height_px / 2


def _extremes(trace: Trace, last_s: float) -> tuple[float, float]:
    return _bounds(trace.points[-round(last_s * trace.points_per_s) :])


def _bounds(points: Floats) -> tuple[float, float]:
    points = points[np.isfinite(points)]
    return (float(points.min()), float(points.max())) if len(points) else (0.0, 0.0)
