"""Blocks from a source that keeps its own pace."""

import math
import threading
from collections import deque
from contextlib import suppress
from dataclasses import fields, replace
from queue import Empty, SimpleQueue

import numpy as np

from bedside.drivers.device import Health, LiveSource
from bedside.drivers.source import Block

SILENT_AFTER_S = 1.5  # a live source yields even without its device, so its driver must be stuck
_MOST_WAITING = 250  # blocks: ten seconds. Beyond it the oldest are dropped, and become a gap
_STRAIN_SHOWN_S = 10.0  # after such a drop
_RESTART_AFTER_S = 1.0
_CLOSE_WITHIN_S = 1.0


class LiveIntake:
    """Hands over all that has come, joined up, so that a slow moment leaves no lasting delay."""

    def __init__(self, source: LiveSource, block_size: int, now: float) -> None:
        self._source = source
        self._size = block_size
        self._waiting: deque[Block] = deque(maxlen=_MOST_WAITING)
        self._arrived: SimpleQueue[None] = SimpleQueue()  # the cheapest way to wake a thread
        self._closing = threading.Event()
        self._position = 0
        self._shift = 0  # samples filled in while the source was silent
        self._heard = (now, 0)  # the time and the position of the last block
        self._silent = False
        self._overrun_at = -math.inf
        self._error: str | None = None
        self._reader = threading.Thread(target=self._read, name="intake", daemon=True)
        self._reader.start()

    def wait(self, timeout_s: float) -> None:
        """Return once there is a block, or at the timeout."""
        if not self._waiting:
            with suppress(Empty):
                self._arrived.get(timeout=timeout_s)

    def take(self, now: float) -> list[Block]:
        """What has come since the last call. The core's time must go on, so a silence is filled with NaN."""
        while not self._arrived.empty():
            self._arrived.get()
        blocks = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if not blocks:
            return self._fill(now)
        if len(blocks) == _MOST_WAITING:
            self._overrun_at = now
        runs: list[list[Block]] = []
        for block in blocks:
            self._shift = max(self._shift, self._position - block.start)
            placed = replace(block, start=block.start + self._shift) if self._shift else block
            if runs and (placed.start, placed.lead_off) == (self._position, runs[-1][-1].lead_off):
                runs[-1].append(placed)
            else:
                runs.append([placed])
            self._position = placed.stop
        self._heard, self._silent = (now, self._position), False
        return [_joined(run) if len(run) > 1 else run[0] for run in runs]

    def health(self, now: float) -> Health:
        """The source's own, and what only its reader can know."""
        health = self._source.health
        fault = health.fault or self._error
        if self._silent and not fault:
            fault = "the sensor has stopped answering: check its power and wiring"
        overrun = "the analysis cannot keep up" if now - self._overrun_at < _STRAIN_SHOWN_S else None
        return Health(fault, health.strain or overrun, health.note) if fault or overrun else health

    def close(self) -> None:
        self._closing.set()
        self._reader.join(_CLOSE_WITHIN_S)

    def _fill(self, now: float) -> list[Block]:
        (heard_at, position), info = self._heard, self._source.info
        self._silent = now - heard_at > SILENT_AFTER_S
        missing = position + round((now - heard_at) * info.rate_hz) - self._position
        if not self._silent or missing <= 0:
            return []
        self._position += missing
        return [Block(self._position - missing, np.full((len(info.channels), missing), np.nan))]

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                for block in self._source.blocks(self._size):
                    self._error = None
                    self._waiting.append(block)
                    if self._arrived.empty():
                        self._arrived.put(None)
                    if self._closing.is_set():
                        return
            except Exception as error:  # a driver's bug must not end the monitoring
                self._error = f"the driver failed: {error}"
            self._closing.wait(_RESTART_AFTER_S)


def _joined(run: list[Block]) -> Block:
    """Of each kind of reading that the blocks carry, the newest is kept."""
    readings = {
        field.name: value
        for block in run
        for field in fields(Block)
        if field.default is None and (value := getattr(block, field.name)) is not None
    }
    return Block(run[0].start, np.hstack([block.samples for block in run]), run[0].lead_off, **readings)
