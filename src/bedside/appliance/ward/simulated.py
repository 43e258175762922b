"""Simulated beds with no screen, for a demo's ward. Each has the real core and the real publisher."""

import math
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager

from bedside.appliance.events import Event
from bedside.appliance.monitor import Monitor
from bedside.appliance.stay import new_stay
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed import Publisher, WardSetup
from bedside.appliance.ward.topics import BedName
from bedside.drivers.sources import open_source

_STEP_S = 0.25  # a waveform packet's length; shorter steps would only cost more
_CATCH_UP_S = 2.0  # any later, as after a suspend, the beds go on from there instead of racing


@contextmanager
def simulated_beds(broker: str, sources: Mapping[BedName, str]) -> Iterator[None]:
    """Run them in real time, in one thread. They obey remote commands, and keep nothing on disk."""
    stop = threading.Event()
    with ExitStack() as stack:
        beds = [_Bed(broker, name, source, stack) for name, source in sources.items()]
        thread = threading.Thread(target=_run, args=(beds, stop), name="simulated beds", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


class _Bed:
    def __init__(self, broker: str, name: BedName, spec: str, stack: ExitStack) -> None:
        others = [c.name for c in open_source(spec).info.channels if c.kind not in ("ecg", "pcg")]
        source = stack.enter_context(closing(open_source(spec, leads=["II", *others])))
        setup = WardSetup(broker, name, remote_control=True)
        self._step_samples = _STEP_S * source.info.rate_hz
        self._blocks = source.blocks(math.ceil(self._step_samples))
        self._owed = 0.0  # samples: a block may be shorter or longer than a step
        self._core, self._memory = Monitor(source.info, stays=new_stay), Memory()
        self._publisher = stack.enter_context(closing(Publisher(setup, source.info)))

    def step(self, now: float) -> None:
        self._owed += self._step_samples
        while self._owed > 0:
            block = next(self._blocks)
            self._owed -= block.stop - block.start
            self._hand_out(self._core.feed(block), now)
        if command := self._publisher.request(self._memory, now):
            self._hand_out(self._core.apply(command), now)
        self._publisher.fault(now)  # nobody is at this bed to be told, but it keeps the publisher running

    def _hand_out(self, events: Sequence[Event], now: float) -> None:
        self._memory.take(events)
        self._publisher.take(events, now)


def _run(beds: Sequence[_Bed], stop: threading.Event) -> None:
    due = time.monotonic()
    while not stop.wait(max(due - time.monotonic(), 0)):
        for bed in beds:
            bed.step(time.monotonic())
        due = max(due + _STEP_S, time.monotonic() - _CATCH_UP_S)
