"""The network's thread: it connects, sends, and connects again. If it dies or hangs, another takes over."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from bedside.appliance.ward.bed._connection import Connection
from bedside.errors import BedsideError

RETRY_AFTER_S = 1.0
HUNG_AFTER_S = 3.0  # six missed rounds
_OPEN_WITHIN_S = 45.0  # a dead name server takes its time, and the link is an alarm by then
_MOST_THREADS = 4  # a hung one cannot be killed, only left behind
_GOODBYE_S = 1.0  # for the last events, and again for the status; the outbox keeps what is left


@dataclass
class _Shift:
    """One thread's time in office."""

    problem: str | None
    answer_by: float
    failed: bool = False  # `problem` is still the end of the thread before
    dismissed: bool = False
    error: Exception | None = None


class Sender:
    def __init__(self, connect: Callable[[], Connection], wake: Callable[[], None], problem: str) -> None:
        self._connect, self._wake = connect, wake
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._shift = _Shift(problem, time.monotonic() + _OPEN_WITHIN_S)
        self._start_at: float | None = 0.0
        self.watch()

    @property
    def problem(self) -> str | None:
        """What to check; None while the link is up."""
        return self._shift.problem

    @property
    def failed(self) -> bool:
        """The fault is the publisher's own."""
        return self._shift.failed

    def watch(self) -> None:
        now, shift = time.monotonic(), self._shift
        if self._start_at is None:
            if shift.error or now > shift.answer_by:
                self.restart(shift.error)
        elif now >= self._start_at:
            self._start_at = now + RETRY_AFTER_S
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            if len(self._threads) < _MOST_THREADS:
                self._start(now)

    def restart(self, error: Exception | None) -> None:
        """The connection ends with no goodbye, so the station sees the bed as lost until it is back."""
        how = f"failed ({error!r})" if error else "hung"
        self._shift.dismissed = True
        self._shift = _Shift(f"the publisher {how}, and is being restarted", 0.0, failed=True)
        self._start_at = time.monotonic() + RETRY_AFTER_S
        self._wake()

    def close(self) -> None:
        self._closing.set()
        self._wake()
        if self._start_at is None:
            self._threads[-1].join(2 * _GOODBYE_S + 0.5)

    def _start(self, now: float) -> None:
        self._shift.answer_by = now + _OPEN_WITHIN_S
        thread = threading.Thread(target=self._serve, args=(self._shift,), name="publisher", daemon=True)
        try:
            thread.start()
        except RuntimeError:  # out of memory: the alarms go on, and so do the tries
            return
        self._threads.append(thread)
        self._start_at = None

    def _serve(self, shift: _Shift) -> None:
        while not shift.dismissed:
            try:
                shift.answer_by = time.monotonic() + _OPEN_WITHIN_S
                with closing(self._connect()) as connection:
                    self._use(connection, shift)
                return
            except BedsideError as error:
                shift.problem, shift.failed = str(error), False
            except Exception as error:
                shift.error = error
                return
            shift.answer_by = time.monotonic() + RETRY_AFTER_S + HUNG_AFTER_S
            if self._closing.wait(RETRY_AFTER_S):
                return

    def _use(self, connection: Connection, shift: _Shift) -> None:
        connection.open()
        while not self._closing.is_set():
            if shift.dismissed:
                return
            shift.answer_by = time.monotonic() + HUNG_AFTER_S
            connection.step(time.monotonic)
            if connection.answered:  # until then, the last attempt's problem says more
                shift.problem, shift.failed = connection.problem, False
        deadline = time.monotonic() + _GOODBYE_S
        while not connection.drained and time.monotonic() < deadline:
            connection.step(time.monotonic)
        connection.say_goodbye(time.monotonic, time.monotonic() + _GOODBYE_S)
