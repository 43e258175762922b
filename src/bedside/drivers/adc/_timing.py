"""When samples are taken: by the host's deadlines, or by a chip's own clock."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median

from bedside.drivers.adc._converter import Reading, Readings
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Clock

_WINDOW_S = 0.5  # long enough to hold one sample that the host saw promptly
_WINDOWS = 40  # the rate is that of the last 20 s, since an RC oscillator drifts as it warms
_SURE_WINDOWS = 4
_TOLERANCE = 0.05  # beyond any oscillator's error, so the chip has the wrong clock
_SLEW_S = 1.0  # an error of phase is spread over this time, so that the signal has no step
_MOST_SLEW = 0.02


def spin(clock: Clock, seconds: float) -> None:
    """Wait for some microseconds. A sleep could take a hundred times as long."""
    until_s = clock.monotonic() + seconds
    while clock.monotonic() < until_s:
        pass


def on_deadlines(
    rate_hz: float, clock: Clock, convert: Callable[[], tuple[list[float], int, bool]]
) -> Readings:
    """Call `convert` for (values, lead_off, blank) at each multiple of the period that can still be met."""
    period_s, free_s = 1 / rate_hz, clock.monotonic()
    while True:
        due_s = math.ceil(free_s * rate_hz) / rate_hz
        if (early_s := due_s - clock.monotonic()) > 0:
            clock.sleep(early_s)
        woke_s = clock.monotonic()
        values, lead_off, blank = convert()
        done_s = clock.monotonic()
        taken_s = (woke_s + done_s) / 2
        # Catching up in a burst would only take the same instant twice. And it rests as long as it has
        # worked, because at real-time priority it could otherwise starve the alarms on a single core.
        free_s = max(taken_s + period_s / 2, done_s + min(done_s - woke_s, period_s))
        yield Reading(taken_s, values, lead_off, woke_s - due_s, blank)


class ChipClock:
    """Finds the true time of a self-clocked chip's samples from when the host saw them.

    The host may be late but is never early, so only the promptest sighting in each window counts.
    """

    def __init__(self, name: str, rate_hz: float) -> None:
        self._name = name
        self._nominal_s = self._step_s = self.period_s = 1 / rate_hz
        self._anchor: tuple[int, float] | None = None
        self._best, self._best_origin_s = (0, math.inf), math.inf
        self._window_ends_s = math.inf
        self._points: deque[tuple[int, float]] = deque(maxlen=_WINDOWS)
        self._stamped = 0

    def saw(self, index: int, seen_s: float) -> None:
        if self._anchor is None:
            self._anchor, self._window_ends_s = (index, seen_s), seen_s + _WINDOW_S
        if seen_s >= self._window_ends_s:
            self._points.append(self._best)
            self._best_origin_s, self._window_ends_s = math.inf, seen_s + _WINDOW_S
            self._steer()
        if (origin_s := seen_s - index * self.period_s) < self._best_origin_s:
            self._best, self._best_origin_s = (index, seen_s), origin_s

    def stamp(self, index: int) -> float:
        """The time of a sample. Ask in order, and after the first `saw`."""
        assert self._anchor is not None
        self._stamped = index
        return self._anchor[1] + (index - self._anchor[0]) * self._step_s

    def _is_plausible(self, period_s: float) -> bool:
        return abs(period_s / self._nominal_s - 1) <= _TOLERANCE

    def _origin_s(self, point: tuple[int, float]) -> float:
        return point[1] - point[0] * self.period_s

    def _steer(self) -> None:
        """It must fit between two samples on a small Pi."""
        points = list(self._points)
        pairs = zip(points, points[max(1, len(points) // 2) :], strict=False)
        if periods_s := [(t1 - t0) / (n1 - n0) for (n0, t0), (n1, t1) in pairs if n1 > n0]:
            if self._is_plausible(middle_s := median(periods_s)):
                self.period_s = middle_s
            elif len(points) >= _SURE_WINDOWS and not any(map(self._is_plausible, periods_s)):
                raise DeviceError(
                    f"the {self._name} runs at {1 / middle_s:.0f} Hz, "
                    f"not {1 / self._nominal_s:g}: check its clock"
                )
        self._anchor = (self._stamped, self.stamp(self._stamped))
        error_s = min(map(self._origin_s, points[-_SURE_WINDOWS:])) - self._origin_s(self._anchor)
        self._step_s = self.period_s * (1 + max(-_MOST_SLEW, min(error_s / _SLEW_S, _MOST_SLEW)))
