"""The live loop: it paces the source, feeds the core, and hands the events to sound, screen and listeners."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from bedside.appliance.analysis.rhythm.quality import TICK_S
from bedside.appliance.commands import Acknowledge, Command, ConfirmPatient, PauseAudio
from bedside.appliance.events import Beat, Event, Trace
from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.recording import Recorder
from bedside.appliance.storage.stay import StayKeeper
from bedside.appliance.supervisor.faults import Faults
from bedside.appliance.supervisor.front_panel import FrontPanel
from bedside.appliance.supervisor.messages import Closed, Preferences, Request, Update
from bedside.appliance.supervisor.oximeter import OximeterReader
from bedside.appliance.supervisor.pace import Clock, Live, Replay
from bedside.appliance.supervisor.screen_link import ScreenLink
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.supervisor.temperature import TemperatureReader
from bedside.appliance.supervisor.unit import Unit
from bedside.appliance.supervisor.unit_messages import PlayTestTone, UnitRequest, UnitState
from bedside.drivers.device import Health, LiveSource
from bedside.drivers.source import Block, Source
from bedside.drivers.systemd import Service

_KEYS = {"previous": "shift+tab", "next": "tab", "select": "return", "back": "escape"}
_ROUTINE = frozenset((Trace, Beat))

Listener = Callable[[Sequence[Event]], None]  # must return at once

_log = logging.getLogger(__name__)


class Ward(Protocol):
    """The link to a station. No method waits or raises."""

    def take(self, events: Sequence[Event], now: float) -> None: ...
    def request(self, memory: Memory, now: float) -> Command | None: ...
    def fault(self, now: float) -> str | None: ...
    @property
    def storage_fault(self) -> str | None: ...


class Supervisor:
    def __init__(
        self,
        source: Source,
        monitor: Monitor,
        sounder: Sounder,
        screen: ScreenLink | None = None,
        listeners: Sequence[Listener] = (),
        clock: Clock = time,
        *,
        temperature: TemperatureReader | None = None,
        oximeter: OximeterReader | None = None,
        panel: FrontPanel | None = None,
        ward: Ward | None = None,
        recorder: Recorder | None = None,
        stays: StayKeeper | None = None,
        service: Service | None = None,
        unit: Unit | None = None,
        sound_optional: bool = False,  # a demo on a machine without a speaker is no emergency
    ) -> None:
        self._source = source
        self._monitor = monitor
        self._sounder = sounder
        self._screen = screen
        self._listeners = listeners
        self._clock = clock
        self._temperature = temperature
        self._oximeter = oximeter
        self._panel = panel
        self._ward = ward
        self._recorder = recorder
        self._stays = stays
        self._service = service
        self._unit = unit
        self._sound_optional = sound_optional
        self._faults = Faults()
        self._stopping = False
        self._ticks = 0
        self._link_fault: str | None = None
        self._unfiled: list[Event] = []  # that the memory and the ward have not had yet
        self.memory = Memory()
        self.health = Health()  # the source's

    def stop(self) -> None:
        """Make `run` return. A signal handler may call it."""
        self._stopping = True

    def run(self, speed: float = 1.0, duration_s: float | None = None) -> None:
        """Monitor until stopped, until `duration_s` of signal, or, with no screen, until the source ends.

        If the source ended with an error, that is raised at the end. A live source has no `speed`.
        """
        source, clock = self._source, self._clock
        last = math.ceil(duration_s * source.info.rate_hz) if duration_s else None
        pace = Live(source, clock) if isinstance(source, LiveSource) else Replay(source, clock, speed)
        self._sounder.self_test(clock.monotonic())
        if self._sound_optional and self._sounder.fault:
            _log.warning("no audio device, so alarms will not be heard")
        if self._oximeter:
            self._oximeter.start()
        try:
            if self._stays and self._stays.restore:
                self._hand_out(self._apply(self._stays.restore))
            while not self._stopping:
                was_ended, blocks = pace.ended, pace.next_blocks()
                if pace.ended and (self._screen is None or self._screen.missing):
                    break
                if pace.ended and not was_ended:
                    _log.warning("%s", pace.error or "the signal has ended; close the window to stop")
                self.health = pace.health
                blocks = self._oximeter.join(blocks) if self._oximeter else blocks
                if self._screen:
                    self._screen.offer(blocks)
                # The core judges a fault only at a tick, so the parts are asked just before each.
                is_tick = self._reaches_tick(blocks)
                faults = self._report_faults() if is_tick else []
                self._hand_out(faults + self._feed(blocks, last) + self._serve_panel(), is_tick=is_tick)
                self._serve_ward()
                if is_tick:
                    self._serve_unit()
                    self._bring_back()
                if blocks and self._service:  # a loop that turns while the core's time stands still is hung
                    self._service.alive(clock.monotonic())
            events = self._monitor.finish()
            if self._recorder:
                self._recorder.take(events)
            self._hand_out(events)
        finally:
            pace.close()
            if self._oximeter:
                self._oximeter.close()
        if pace.error:
            raise pace.error

    def _reaches_tick(self, blocks: list[Block]) -> bool:
        """Also while no samples come, since a fault must be logged even then."""
        if not blocks:
            return True
        before, self._ticks = self._ticks, int(blocks[-1].stop / self._source.info.rate_hz / TICK_S + 1e-9)
        return self._ticks != before

    def _feed(self, blocks: list[Block], last: int | None) -> list[Event]:
        events: list[Event] = []
        for block in blocks:
            if self._temperature:
                block = replace(block, temp_c=self._temperature.take(self._clock.monotonic()))
            if last is not None and block.stop >= last:
                self.stop()
                start = min(block.start, last)
                cut = replace(block, start=start, samples=block.samples[:, : last - start])
                return events + self._analyse(cut)
            events += self._analyse(block)
        return events

    def _analyse(self, block: Block) -> list[Event]:
        """The stores hear of all in the core's own order, and before anybody else does."""
        events = self._monitor.feed(block)
        news = [event for event in events if type(event) not in _ROUTINE]
        if self._stays and news:
            self._stays.take(news)
        if self._recorder:
            self._recorder.fed(block, news)
        return events

    def _apply(self, command: Command, *, remote: bool = False) -> list[Event]:
        events = self._monitor.apply(command)
        if self._stays:
            self._stays.applied(command, events)
        if self._recorder:
            self._recorder.applied(command, events, remote=remote)
        has_picture = self._screen is not None and self._screen.showing
        if isinstance(command, Acknowledge) and self._stays and self._stays.question and not has_picture:
            events += self._apply(ConfirmPatient(), remote=remote)  # there is no other way to answer
        return events

    def _hand_out(self, events: list[Event], *, is_tick: bool = True) -> None:
        """Between ticks, new points and beats go only to those who show them at once."""
        now, screen = self._clock.monotonic(), self._screen
        self._sounder.take(events, now)
        has_news = is_tick or not _ROUTINE.issuperset(map(type, events))
        events = self._unit.with_battery(events) if self._unit and has_news else events
        self._unfiled += events
        filed = None
        if has_news or (screen and not screen.in_step):
            filed, self._unfiled = self._unfiled, []
            self.memory.take(filed)
        if screen:
            unit = self._unit.state if self._unit else UnitState()
            note = " · ".join(filter(None, (self.health.note, unit.reminder)))
            screen.show(Update(events, self._sounder.audible, note, unit=unit), self.memory, now)
        if self._ward and filed is not None:
            self._ward.take(filed, now)
        for listener in self._listeners:
            listener(events)

    def _bring_back(self) -> None:
        if self._recorder and (earlier := self._recorder.earlier()):
            self.memory.put_earlier(earlier)
            if self._screen:
                self._screen.resend()

    def _serve_ward(self) -> None:
        """Only once the memory is up to date, or a station could acknowledge an alarm that it never saw."""
        if not self._ward:
            return
        now = self._clock.monotonic()
        self._link_fault = self._ward.fault(now)  # at every turn, since its delay counts from the first
        if command := self._ward.request(self.memory, now):
            self._hand_out(self._apply(command, remote=True))

    def _serve_unit(self) -> None:
        if self._unit:
            self._unit.step(self.memory.annunciation, self._clock.monotonic())
            if why := self._unit.switching_off:
                _log.warning("%s", why)
                self._note(why)
                self.stop()

    def _note(self, text: str | None) -> None:
        if self._recorder and text:
            self._recorder.note(text)

    def _serve_panel(self) -> list[Event]:
        now, screen = self._clock.monotonic(), self._screen
        events: list[Event] = []
        for request in self._pressed(now) + (screen.poll(now) if screen else []):
            match request:
                case Closed():
                    self.stop()
                case Preferences():
                    if self._recorder and request.volume != self._sounder.volume:
                        self._recorder.note(f"Volume: {request.volume}")
                    self._sounder.adjust(request.volume, request.beat_beep, now)
                case PlayTestTone():
                    if self.memory.annunciation.sound != "high":  # or it would cut that alarm's burst off
                        self._sounder.self_test(now)
                case _ if isinstance(request, UnitRequest):
                    self._note(self._unit.take(request) if self._unit else None)
                case _:
                    events += self._apply(request)
        return events

    def _pressed(self, now: float) -> list[Request]:
        """Acknowledge and pause go straight to the core. The other buttons are keys for the screen."""
        due = self.memory.annunciation
        requests: list[Request] = []
        for button in self._panel.serve(due, now) if self._panel else ():
            if button == "acknowledge":
                requests.append(Acknowledge())
            elif button == "pause":
                requests.append(PauseAudio(due.paused_until is None))
            elif self._screen:
                self._screen.press(_KEYS[button])
        return requests

    def _report_faults(self) -> list[Event]:
        screen, panel, stays = self._screen, self._panel, self._stays
        stores = (
            self._recorder.fault if self._recorder else None,
            stays.fault if stays else None,
            self._ward.storage_fault if self._ward else None,
        )
        texts = {
            "sensor_fault": self.health.fault,
            "sampling_fault": self.health.strain,
            "temp_fault": self._temperature.fault if self._temperature else None,
            "oximeter_fault": self._oximeter.fault if self._oximeter else None,
            "screen_fault": screen.fault if screen else None,
            "sound_fault": None if self._sound_optional else self._sounder.fault,
            "panel_fault": (panel.fault if panel else None) or (screen.input_fault if screen else None),
            "storage_fault": next(filter(None, stores), None),
            "confirm_patient": stays.question if stays else None,
            "link_down": self._link_fault,
        }
        texts = self._unit.with_faults(texts, self._clock.monotonic()) if self._unit else texts
        return [event for report in self._faults.changes(texts) for event in self._apply(report)]
