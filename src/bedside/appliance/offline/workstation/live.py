"""Feeds an exam from its source, on a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import msgspec

from bedside.appliance.offline.diagnostic_ecg import Lead
from bedside.appliance.offline.workstation.exam import Exam, Shown, State
from bedside.appliance.options import Mains
from bedside.appliance.supervisor.pace import Live, Replay
from bedside.drivers.device import LeadSwitch, LiveSource
from bedside.drivers.source import Block, Source
from bedside.errors import BedsideError

_SPLICE_S = 0.5  # between two passes of a recording: too long for a take to bridge

Listener = Callable[[State, list[Shown]], object]

_log = logging.getLogger(__name__)


class LiveExam:
    """Any thread may choose and take. A recording is replayed again and again."""

    def __init__(self, source: Source, mains: Mains = "auto", speed: float = 1.0) -> None:
        self.info = source.info
        self._source, self._speed = source, speed
        self._switch = source if isinstance(source, LeadSwitch) else None
        self._exam = Exam(source.info, self._switch.select_lead if self._switch else None, mains)
        self.by, self.leads, self.channels = self._exam.by, self._exam.leads, self._exam.channels
        self._fault: str | None = None
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, listener: Listener) -> None:
        """`listener` is called on the exam's thread, 20 times a second, and must not wait for anything."""
        self._thread = threading.Thread(target=self._run, args=(listener,), name="exam", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()

    def choose(self, lead: str) -> None:
        with self._lock:
            self._exam.choose(lead)

    def take(self, lead: str | None) -> list[Lead]:
        with self._lock:
            if self._fault:
                raise BedsideError(self._fault)
            return self._exam.take(lead)

    def _run(self, listener: Listener) -> None:
        source = self._source
        pace = (
            Live(source, time)
            if isinstance(source, LiveSource)
            else Replay(_Looped(source), time, self._speed)
        )
        try:
            while not self._closing.is_set():
                blocks, health = pace.next_blocks(), pace.health
                sent = self._switch.lead_sent if self._switch else None
                with self._lock:
                    self._fault = health.fault or (
                        f"the replay has failed: {pace.error}" if pace.error else None
                    )
                    shown = [self._exam.feed(block, sent) for block in blocks if block.stop > block.start]
                    state = self._state(health.strain)
                listener(state, shown)
        except Exception:  # the pages hear nothing more, and say so
            self._fault = "the exam has failed; restart bedside review"
            _log.exception("%s", self._fault)
        finally:
            pace.close()

    def _state(self, strain: str | None) -> State:
        state = self._exam.state()
        if self._fault:
            return msgspec.structs.replace(state, trouble=self._fault, ready=0.0, all_ready=0.0)
        return msgspec.structs.replace(state, doubt=strain or state.doubt)


class _Looped:
    def __init__(self, source: Source) -> None:
        self._source, self.info = source, source.info

    def blocks(self, size: int) -> Iterator[Block]:
        shift = 0
        while True:
            stop = 0
            for block in self._source.blocks(size):
                stop = block.stop
                yield replace(block, start=block.start + shift)
            if not stop:
                raise BedsideError("it holds no samples")
            shift += stop + round(_SPLICE_S * self.info.rate_hz)

    def close(self) -> None:
        """Whoever opened the source closes it."""
