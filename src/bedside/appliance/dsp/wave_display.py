"""A pleth or a breathing wave made fit to draw: fewer points, no offset, and a usual swing of 1.

The gain follows the wave only slowly when it collapses. Otherwise noise would grow to look like a pulse
during an arrest, and the heart's ripple like breathing during an apnoea.
"""

import math
from collections import deque
from statistics import median

_REMEMBERED_S = 120
_COLLAPSED = 0.25  # of the usual swing
_COLLAPSED_EVERY_S = 20  # such a swing counts this rarely, so a flat wave stays flat for 20 minutes
_RESTART_AFTER_S = 3.0  # of gap: the sensor may lie elsewhere now
_LIMIT = 1.5  # swings; an artefact is cut off here


class WaveDisplay:
    """`cycle_s` is the longest usual cycle. Point i lies at i / `points_per_s`; NaN is a gap."""

    def __init__(self, rate_hz: float, points_per_s: float, cycle_s: int) -> None:
        self._group = max(round(rate_hz / points_per_s), 1)
        self.points_per_s = rate_hz / self._group
        self._cycle_s, self._follow = cycle_s, 1 / (cycle_s * self.points_per_s)
        self._left: list[float] = []
        self._missing = 0
        self._restart()

    def __call__(self, samples: list[float]) -> list[float]:
        values, group = self._left + samples, self._group
        whole = len(values) - len(values) % group
        self._left = values[whole:]
        return [self._point(sum(values[i : i + group])) for i in range(0, whole, group)]

    def _restart(self) -> None:
        self._level: float | None = None
        self._second: list[float] = []
        self._extremes: deque[float] = deque(maxlen=2 * self._cycle_s)  # of each second in the last cycle
        self._swings: deque[float] = deque(maxlen=_REMEMBERED_S)
        self._swing, self._seconds = math.inf, 0

    def _point(self, value: float) -> float:
        if not math.isfinite(value):
            self._missing += 1
            return math.nan
        if self._missing > _RESTART_AFTER_S * self.points_per_s:
            self._restart()
        self._missing = 0
        # At first the level is the plain mean, which settles within one cycle.
        follow = max(self._follow, 1 / (self._seconds * self.points_per_s + len(self._second) + 1))
        self._level = value if self._level is None else self._level + follow * (value - self._level)
        self._second.append(value - self._level)
        if len(self._second) >= self.points_per_s:
            self._measure()
        return min(max((value - self._level) / self._swing, -_LIMIT), _LIMIT)

    def _measure(self) -> None:
        self._extremes += (min(self._second), max(self._second))
        self._second, self._seconds = [], self._seconds + 1
        swing = max(self._extremes) - min(self._extremes)
        if self._seconds <= self._cycle_s:
            self._swings.clear()
        settled = self._seconds > 3 * self._cycle_s  # until then the usual swing may be that of putting it on
        if not settled or swing >= _COLLAPSED * self._swing or self._seconds % _COLLAPSED_EVERY_S == 0:
            self._swings.append(swing)
        self._swing = median(self._swings) or math.inf
