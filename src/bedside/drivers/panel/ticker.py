"""A thread for what must keep its rhythm while the analysis is busy."""

import threading
import time
from collections.abc import Callable

STEP_S = 0.01  # a tenth of the shortest pulse or gap of an alarm


class Ticker:
    """Calls `step` with the monotonic time, until closed."""

    def __init__(self, step: Callable[[float], None]) -> None:
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(step,), name="ticker", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _run(self, step: Callable[[float], None]) -> None:
        while not self._closing.wait(STEP_S):
            step(time.monotonic())
