"""The live loop: it paces the source, feeds the core, and hands the events to sound, screen and listeners."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from bedside.appliance.commands import ReportFault
from bedside.appliance.events import Event
from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.intake import Intake
from bedside.appliance.supervisor.messages import Closed, Preferences, Update
from bedside.appliance.supervisor.screen_link import ScreenLink
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.source import Source

TICK_S = 0.04  # 25 frames a second
_LONGEST_BLOCK_S = 4.0  # of signal: at any speed, keys are still served and alarm strips still grow
_CATCH_UP_S = 2.0  # any later, as after a suspend, the replay goes on from there instead of racing

Listener = Callable[[Sequence[Event]], None]  # must return at once

_log = logging.getLogger(__name__)


class Clock(Protocol):
    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Supervisor:
    def __init__(
        self,
        source: Source,
        monitor: Monitor,
        sounder: Sounder,
        screen: ScreenLink | None = None,
        listeners: Sequence[Listener] = (),
        clock: Clock = time,
    ) -> None:
        self._source = source
        self._monitor = monitor
        self._sounder = sounder
        self._screen = screen
        self._listeners = listeners
        self._clock = clock
        self._faults: set[str] = set()
        self._stopping = False
        self.memory = Memory()

    def stop(self) -> None:
        """Make `run` return. A signal handler may call it."""
        self._stopping = True

    def run(self, speed: float = 1.0, duration_s: float | None = None) -> None:
        """Monitor until stopped, until `duration_s` of signal, or, with no screen, until the source ends.

        If the source ended with an error, that is raised at the end.
        """
        rate_hz = self._source.info.rate_hz
        last = math.ceil(duration_s * rate_hz) if duration_s else None
        intake = Intake(self._source, max(1, round(min(TICK_S * speed, _LONGEST_BLOCK_S) * rate_hz)))
        origin = self._clock.monotonic()
        self._sounder.self_test(origin)
        try:
            while not self._stopping:
                was_ended, block = intake.ended, intake.next_block()
                if intake.ended and (self._screen is None or self._screen.missing):
                    break
                if intake.ended and not was_ended:
                    _log.warning("%s", intake.error or "the signal has ended; close the window to stop")
                if last is not None and block.stop >= last:
                    block = replace(block, samples=block.samples[:, : last - block.start])
                    self.stop()
                early_s = origin + block.stop / rate_hz / speed - self._clock.monotonic()
                if early_s > 0:
                    self._clock.sleep(early_s)
                elif early_s < -_CATCH_UP_S:
                    origin -= early_s
                self._hand_out(self._monitor.feed(block) + self._serve_panel())
            self._hand_out(self._monitor.finish())
        finally:
            intake.close()
        if intake.error:
            raise intake.error

    def _hand_out(self, events: list[Event]) -> None:
        self._sounder.take(events, self._clock.monotonic())
        self.memory.take(events)
        if self._screen:
            self._screen.show(Update(events, self._sounder.audible), self.memory)
        for listener in self._listeners:
            listener(events)

    def _serve_panel(self) -> list[Event]:
        now, screen = self._clock.monotonic(), self._screen
        events: list[Event] = []
        for request in screen.poll(now) if screen else ():
            match request:
                case Closed():
                    self.stop()
                case Preferences():
                    self._sounder.adjust(request.volume, request.beat_beep, now)
                case _:
                    events += self._monitor.apply(request)
        # A demo on a machine without a screen or a speaker has been told so, and is no emergency.
        real = not self._source.info.demo
        blind = screen is not None and (real if screen.missing else screen.failed)
        events += self._report("screen_fault", blind, "check the screen")
        return events + self._report("sound_fault", real and not self._sounder.audible, "check the speaker")

    def _report(self, name: str, active: bool, detail: str) -> list[Event]:
        if active == (name in self._faults):
            return []
        self._faults ^= {name}
        _log.warning("%s: %s", name.replace("_", " "), detail if active else "over")
        return self._monitor.apply(ReportFault(name, active, detail))
