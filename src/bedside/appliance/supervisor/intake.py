"""An unbroken run of blocks from a source that may skip, stall, fail or end."""

import queue
import threading
from dataclasses import replace

import numpy as np

from bedside.drivers.source import Block, Source

PATIENCE_S = 1.0  # for a slow read; after it the silence is a gap, and the core raises no_signal
_READ_AHEAD = 25  # blocks; when they all wait, the reader waits too, so none is dropped


class Intake:
    """Reads in a thread, since the core's time is its sample count and must not stop with the source."""

    def __init__(self, source: Source, block_size: int, patience_s: float = PATIENCE_S) -> None:
        self._source = source
        self._size = block_size
        self._patience_s = patience_s
        self._queue: queue.SimpleQueue[Block | Exception | None] = queue.SimpleQueue()
        self._wanted = threading.Event()  # the reader refills in bursts: waking costs more than reading
        self._closing = False
        self._held: Block | None = None  # it comes after a gap
        self._silent = False
        self._position = 0
        self._shift = 0  # samples filled in while the source was silent
        self.ended = False
        self.error: Exception | None = None  # what ended it
        self._reader = threading.Thread(target=self._read, name="intake", daemon=True)
        self._reader.start()

    def next_block(self) -> Block:
        """The samples that follow the last block, or NaN where there are none."""
        block, self._held = self._held or self._fetch(), None
        if block is None:
            block = self._gap(self._size)
        elif block.start > self._position:
            block, self._held = self._gap(min(self._size, block.start - self._position)), block
        self._position = block.stop
        return block

    def close(self) -> None:
        self._closing = True
        self._wanted.set()
        self._reader.join(self._patience_s)

    def _fetch(self) -> Block | None:
        if self.ended:
            return None
        try:
            item = self._queue.get(block=not self._silent, timeout=self._patience_s)
        except queue.Empty:
            self._silent = True
            return None
        self._silent = False
        if self._queue.qsize() <= _READ_AHEAD // 5:
            self._wanted.set()
        if not isinstance(item, Block):
            self.ended, self.error = True, item
            return None
        self._shift = max(self._shift, self._position - item.start)
        return replace(item, start=item.start + self._shift) if self._shift else item

    def _gap(self, size: int) -> Block:
        return Block(self._position, np.full((len(self._source.info.channels), size), np.nan))

    def _wait_for_room(self) -> None:
        self._wanted.clear()
        if self._queue.qsize() >= _READ_AHEAD and not self._closing:  # or it was wanted a moment ago
            self._wanted.wait()

    def _read(self) -> None:
        try:
            for block in self._source.blocks(self._size):
                self._queue.put(block)
                if self._queue.qsize() >= _READ_AHEAD:
                    self._wait_for_room()
                if self._closing:
                    return
        except Exception as error:
            self._queue.put(error)
        else:
            self._queue.put(None)
