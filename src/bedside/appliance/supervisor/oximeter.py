"""An oximeter beside the source. It is read in a thread, and joined to the blocks once they are paced.

The supervisor fills a stalled source's silence with NaN, so the oximeter's channels go on through it.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from itertools import count, groupby

import numpy as np

from bedside.appliance.dsp.alignment import Alignment
from bedside.drivers.oximeter import CHANNELS, PROBE_OFF, Oximeter, kept_places
from bedside.drivers.source import Block, Samples, SourceInfo

_POLL_S = 0.1  # waking costs more than reading, and the pleth is shown only this much later
_MOST_WAITING = 100  # polls; beyond it the oldest are dropped


class NoSource:
    """Time alone, for a unit that has only an oximeter."""

    info = SourceInfo(100.0, ())

    def blocks(self, size: int) -> Iterator[Block]:
        return (Block(start, np.empty((0, size))) for start in count(0, size))

    def close(self) -> None:
        """There is nothing to release."""


class OximeterReader:
    """`info` is the source's own; the blocks that `join` gives are those of `with_oximeter(info)`."""

    def __init__(self, oximeter: Oximeter, info: SourceInfo) -> None:
        self._oximeter, self._kept, self._rows = oximeter, kept_places(info), len(info.channels)
        self._alignment = Alignment(oximeter.rate_hz, info.rate_hz, PROBE_OFF + 1, info.delay_s)
        self._probe_channels = frozenset(range(len(self._kept), len(self._kept) + len(CHANNELS)))
        self._waiting: deque[Samples] = deque(maxlen=_MOST_WAITING)
        self._position = 0
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, name="oximeter", daemon=True)
        self.fault: str | None = None

    def start(self) -> None:
        self._reader.start()

    def poll(self, now_s: float) -> None:
        try:
            if (rows := self._oximeter.poll(now_s)).size:
                self._waiting.append(rows)
            self.fault = self._oximeter.fault
        except Exception as error:  # a driver's bug must not end the monitoring
            self.fault = f"its driver failed: {error}"

    def join(self, blocks: list[Block]) -> list[Block]:
        if not blocks:
            return []
        while self._waiting:
            self._alignment.put(self._waiting.popleft())
        first, rows = self._position, self._alignment.take(blocks[-1].stop - self._position)
        joined: list[Block] = []
        for block in blocks:
            if (missing := block.start - self._position) > 0:
                joined += self._join(
                    Block(self._position, np.full((self._rows, missing), np.nan)), rows, first
                )
            joined += self._join(block, rows, first)
            self._position = block.stop
        return joined

    def close(self) -> None:
        """The thread closes the device, since a stuck port may hold it for long."""
        self._closing.set()

    def _join(self, block: Block, rows: Samples, first: int) -> Iterator[Block]:
        """`rows` begin at sample `first`. The block is cut where the probe comes off or back."""
        rows = rows[:, block.start - first : block.stop - first]
        samples, stop = np.concatenate([block.samples.take(self._kept, axis=0), rows[:PROBE_OFF]]), 0
        leads_off = frozenset([new for new, old in enumerate(self._kept) if old in block.lead_off])
        for is_off, run in groupby(flag == 1 for flag in rows[PROBE_OFF].tolist()):
            start, stop = stop, stop + len(list(run))
            lead_off = leads_off | self._probe_channels if is_off else leads_off
            readings = (None, None) if start else (block.temp_c, block.nibp)  # they go with its first part
            yield Block(block.start + start, samples[:, start:stop], lead_off, *readings)

    def _read(self) -> None:
        while not self._closing.wait(_POLL_S):
            self.poll(time.monotonic())
        self._oximeter.close()
