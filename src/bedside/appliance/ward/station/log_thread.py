"""Runs the log's calls in order on a thread, so that a slow disk never delays an alarm or the start."""

import asyncio
import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from bedside.appliance.storage.durable.files import TOO_SLOW
from bedside.appliance.ward.station.log import Log
from bedside.appliance.ward.station.log_store import RETRY_S, LogStore
from bedside.errors import BedsideError

_MOST_WAITING = 10_000  # beyond this, writes are dropped; the beds' events are fetched again later
_SLOW_AFTER_S = 60.0  # for one call; checking or pruning a full log on a Pi takes a while
_CLOSE_WITHIN_S = 10.0

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class LogThread:
    def __init__(self, store: LogStore) -> None:
        self._store = store
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._calls.put(store.open)
        self._busy_since: float | None = None
        self._failure: str | None = None
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        """What to check."""
        since = self._busy_since
        if self._calls.qsize() >= _MOST_WAITING or (since and time.monotonic() - since > _SLOW_AFTER_S):
            return TOO_SLOW
        return self._store.fault or self._failure

    def write(self, change: Callable[[Log], None]) -> None:
        def call() -> None:
            self._store.write(change)
            self._failure = None

        if self._calls.qsize() < _MOST_WAITING:
            self._calls.put(call)

    async def read(self, query: Callable[[LogStore], _Result]) -> _Result:
        """It sees every write that was asked for before it."""
        answer: Future[_Result] = Future()

        def call() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(query(self._store))
                except Exception as error:
                    answer.set_exception(error)

        self._calls.put(call)
        try:
            return await asyncio.wrap_future(answer)
        except sqlite3.Error as error:
            raise BedsideError(f"the log cannot be read: {error}; check the station's disk") from error

    def close(self) -> None:
        self._calls.put(self._store.close)
        self._calls.put(None)
        self._thread.join(_CLOSE_WITHIN_S)

    def _run(self) -> None:
        while True:
            try:
                call = self._calls.get(timeout=RETRY_S)
            except queue.Empty:
                call = self._store.recover
            if call is None:
                return
            self._busy_since = time.monotonic()
            try:
                call()
            except Exception as error:  # nobody waits for the result, so whatever it is must be shown
                if not self._failure:
                    _log.warning("the log cannot be written: %r", error)
                self._failure = f"{error}: check the station's disk"
            self._busy_since = None
