"""The screen's own process. Its standard input is a socket to the supervisor, and it ends with that."""

import gc
import math
import signal
import socket
import sys
import time
from contextlib import closing
from functools import partial

from bedside.appliance.alarms import tones
from bedside.appliance.commands import Acknowledge, PauseAudio
from bedside.appliance.storage.memory import Snapshot
from bedside.appliance.supervisor.messages import (
    Alive,
    Closed,
    FromScreen,
    Goodbye,
    NoScreen,
    Preferences,
    Press,
    Request,
    Setup,
    ToScreen,
    Update,
)
from bedside.appliance.wire import Wire
from bedside.drivers.panel.display import CloseRequest, Display, Exposed, Key, LongTouch, Touch
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.oled import Oled
from bedside.drivers.panel.retry import Retried
from bedside.drivers.panel.speaker import MixerSpeaker
from bedside.errors import BedsideError
from bedside.ui.screen import still
from bedside.ui.screen.screen import Screen
from bedside.ui.screen.stall_alarm import StallAlarm

_ALIVE_EVERY_S = 0.5
_LONGEST_FRAME_S = 0.08  # updates set the pace; without them, keys and flashing still go on


class _Process:
    """It follows the core with or without its display, so that one that comes back is up to date."""

    def __init__(self, wire: Wire[FromScreen, ToScreen], setup: Setup, now: float) -> None:
        self._wire = wire
        self._now = now
        self._screen = still.screen_for(setup, self._ask, now)
        self._display = Retried(plan_display(setup.display).open)
        self._stall = StallAlarm(
            partial(MixerSpeaker, tones.RATE_HZ, setup.sound_card), setup.preferences.volume
        )
        self._alive_at = -math.inf
        self._raw_channel: int | None = None  # as last told
        self._drawn: Display | None = None
        self.goodbye: Goodbye | None = None

    def step(self, messages: list[ToScreen], now: float) -> None:
        self._now = now
        for message in messages:
            match message:
                case Snapshot():
                    self._screen.restore(message)
                case Update():
                    self._screen.update(message, now)
                    self._stall.heard(now)
                case Press() if self._drawn:  # nobody works a menu that cannot be seen
                    self._screen.press(message.key)
                case Goodbye():
                    self.goodbye = message
        self._drawn = self._display.use(now, self._frame)
        self._stall.step(now)
        raw_channel = self._screen.raw_channel if isinstance(self._screen, Screen) else None
        if now - self._alive_at >= _ALIVE_EVERY_S or raw_channel != self._raw_channel:
            self._alive_at, self._raw_channel = now, raw_channel
            drawn = self._drawn
            self._wire.send(
                Alive(drawn.input_fault, raw_channel) if drawn else NoScreen(self._display.fault or "")
            )

    def finish(self) -> bool:
        """True if all that the goodbye asked for is done."""
        if self.goodbye and self._drawn and self.goodbye.screenshot:
            try:
                still.save(self._drawn.surface, self.goodbye.screenshot)
            except BedsideError:
                return False  # the supervisor tries it too, and says what is wrong
        return bool(self.goodbye and self._drawn)

    def close(self) -> None:
        self._stall.close()
        self._display.close()

    def _frame(self, display: Display) -> Display:
        screen = self._screen
        if display is not self._drawn:
            screen.invalidate()
        for given in display.inputs(self._now):
            match given:
                case Key() if isinstance(screen, Screen):
                    screen.press(given.name, given.text)
                case Key():
                    screen.press(given.name)
                case Touch():
                    screen.touch(given.x, given.y)
                case LongTouch() if isinstance(screen, Screen):
                    screen.long_touch()
                case Exposed():
                    screen.invalidate()
                case CloseRequest():
                    self._wire.send(Closed())
        changed = screen.draw(display.surface, self._now, still.clock())
        if isinstance(display, Oled) and not isinstance(screen, Screen):
            display.dim(screen.dimmed)  # its pixels are on or off, so the picture cannot be darkened
        display.show(changed, self._now)
        return display

    def _ask(self, request: Request) -> None:
        if isinstance(request, Preferences):
            self._stall.volume = request.volume
        elif isinstance(request, Acknowledge | PauseAudio) and self._stall.silence(self._now):
            return  # meant for MONITOR STOPPED, and not for whatever the core finds when it wakes
        self._wire.send(request)


def main() -> int:
    # systemd signals every process of a service, and an OLED would keep its last numbers.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    wire: Wire[FromScreen, ToScreen] = Wire(socket.socket(fileno=sys.stdin.fileno()), ToScreen)
    while not (messages := wire.receive()):
        if wire.ended:
            return 1
        wire.wait(_LONGEST_FRAME_S)
    setup = messages[0]
    assert isinstance(setup, Setup)
    with closing(_Process(wire, setup, time.monotonic())) as process:
        gc.freeze()  # a collection that walked every module would hold up the sweep
        while True:
            process.step(messages, time.monotonic())
            if process.goodbye or wire.ended:
                return 0 if process.finish() else 1
            wire.wait(_LONGEST_FRAME_S)
            messages = wire.receive()


if __name__ == "__main__":
    sys.exit(main())
