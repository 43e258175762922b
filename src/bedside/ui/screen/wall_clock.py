"""The time of day at which something happened in the signal."""

import time
from collections.abc import Callable

_STEP_S = 3.0  # less than this is the delay of an update, and must not make the times in a list flicker


class WallClock:
    """It counts back from now, so a list is right as soon as a Pi's date has been set."""

    def __init__(self, wall: Callable[[], float] = time.time) -> None:
        self._wall = wall
        self._epoch = wall()  # the Unix time of the first sample

    def follow(self, t: float) -> None:
        """The signal has just reached `t`."""
        if abs((epoch := self._wall() - t) - self._epoch) > _STEP_S:
            self._epoch = epoch

    def at(self, t: float, today: str = "%H:%M:%S", earlier: str = "%d %b %H:%M") -> str:
        then, now = time.localtime(self._epoch + t), time.localtime(self._wall())
        return time.strftime(today if then[:3] == now[:3] else earlier, then)
