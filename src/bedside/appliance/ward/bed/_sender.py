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
class _ThreadState:
    """How one of the threads is doing."""

    problem: str | None
    answer_by: float
    failed: bool = False  # `problem` is still the end of the thread before
    replaced: bool = False
    error: Exception | None = None


class Sender:
    def __init__(self, connect: Callable[[], Connection], wake: Callable[[], None], problem: str) -> None:
        self._connect, self._wake = connect, wake
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._state = _ThreadState(problem, time.monotonic() + _OPEN_WITHIN_S)
        self._start_at: float | None = 0.0
        self.watch()

    @property
    def problem(self) -> str | None:
        """What to check; None while the link is up."""
        return self._state.problem

    @property
    def failed(self) -> bool:
        """The fault is the publisher's own."""
        return self._state.failed

    def watch(self) -> None:
        now, state = time.monotonic(), self._state
        if self._start_at is None:
            if state.error or now > state.answer_by:
                self.restart(state.error)
        elif now >= self._start_at:
            self._start_at = now + RETRY_AFTER_S
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            if len(self._threads) < _MOST_THREADS:
                self._start(now)

    def restart(self, error: Exception | None) -> None:
        """The connection ends with no goodbye, so the station sees the bed as lost until it is back."""
        how = f"failed ({error!r})" if error else "hung"
        self._state.replaced = True
        self._state = _ThreadState(f"the publisher {how}, and is being restarted", 0.0, failed=True)
        self._start_at = time.monotonic() + RETRY_AFTER_S
        self._wake()

    def close(self) -> None:
        self._closing.set()
        self._wake()
        if self._start_at is None:
            self._threads[-1].join(2 * _GOODBYE_S + 0.5)

    def _start(self, now: float) -> None:
        self._state.answer_by = now + _OPEN_WITHIN_S
        thread = threading.Thread(target=self._serve, args=(self._state,), name="publisher", daemon=True)
        try:
            thread.start()
        except RuntimeError:  # out of memory: the alarms go on, and so do the tries
            return
        self._threads.append(thread)
        self._start_at = None

    def _serve(self, state: _ThreadState) -> None:
        while not state.replaced:
            try:
                state.answer_by = time.monotonic() + _OPEN_WITHIN_S
                with closing(self._connect()) as connection:
                    self._use(connection, state)
                return
            except BedsideError as error:
                state.problem, state.failed = str(error), False
            except Exception as error:
                state.error = error
                return
            state.answer_by = time.monotonic() + RETRY_AFTER_S + HUNG_AFTER_S
            if self._closing.wait(RETRY_AFTER_S):
                return

    def _use(self, connection: Connection, state: _ThreadState) -> None:
        connection.open()
        while not self._closing.is_set():
            if state.replaced:
                return
            state.answer_by = time.monotonic() + HUNG_AFTER_S
            connection.step(time.monotonic)
            if connection.answered:  # until then, the last attempt's problem says more
                state.problem, state.failed = connection.problem, False
        deadline = time.monotonic() + _GOODBYE_S
        while not connection.drained and time.monotonic() < deadline:
            connection.step(time.monotonic)
        connection.say_goodbye(time.monotonic, time.monotonic() + _GOODBYE_S)
