"""Runs the log's calls in order on a thread, so that a slow disk never delays an alarm."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import BoundedSemaphore
from typing import TypeVar

from bedside.appliance.ward.station.log import Log
from bedside.errors import BedsideError

_MOST_WAITING = 10_000  # beyond this, writes are dropped; the beds' events are fetched again later

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class Disk:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._thread = ThreadPoolExecutor(1, "log")
        self._room = BoundedSemaphore(_MOST_WAITING)
        self.fault: str | None = None  # why the last write failed

    def write(self, change: Callable[[Log], None]) -> None:
        if self._room.acquire(blocking=False):
            self._thread.submit(self._write, change)
        else:
            self.fault = "the disk is too slow; check it"

    async def read(self, query: Callable[[Log], _Result]) -> _Result:
        """It sees every write that was asked for before it."""
        try:
            return await asyncio.wrap_future(self._thread.submit(query, self._log))
        except sqlite3.Error as error:
            raise BedsideError(f"the log cannot be read: {error}; check the station's disk") from error

    def close(self) -> None:
        self._thread.shutdown()
        self._log.close()

    def _write(self, change: Callable[[Log], None]) -> None:
        try:
            change(self._log)
            self.fault = None
        except Exception as error:  # nobody waits for the result, so whatever it is must be shown
            if not self.fault:
                _log.warning("the log cannot be written: %s", error)
            self.fault = f"{error}; check the station's disk"
        finally:
            self._room.release()
