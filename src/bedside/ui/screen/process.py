"""The screen's own process. Its standard input is a socket to the supervisor, and it ends with that."""

import math
import socket
import sys
import time

from bedside.appliance.storage.memory import Snapshot
from bedside.appliance.supervisor.messages import (
    Alive,
    Closed,
    FromScreen,
    Goodbye,
    NoScreen,
    Setup,
    ToScreen,
    Update,
)
from bedside.appliance.supervisor.wire import Wire
from bedside.drivers.panel.sdl import DeviceMissing
from bedside.drivers.panel.window import CloseRequest, Display, Exposed, Key, Touch, Window
from bedside.errors import BedsideError
from bedside.ui.screen import still
from bedside.ui.screen.screen import Screen

PROGRAM = (sys.executable, "-P", "-m", "bedside.ui.screen.process")
_ALIVE_EVERY_S = 0.5
_LONGEST_FRAME_S = 0.06  # updates set the pace; without them, keys and flashing still go on


def main() -> int:
    wire: Wire[FromScreen, ToScreen] = Wire(socket.socket(fileno=sys.stdin.fileno()), ToScreen)
    while not (messages := wire.receive()):
        if wire.ended:
            return 1
        wire.wait(_LONGEST_FRAME_S)
    setup = messages[0]
    assert isinstance(setup, Setup)
    try:
        display = Window(f"Bedside: {setup.bed}", setup.size_px, setup.fullscreen)
    except DeviceMissing as error:
        wire.send(NoScreen(str(error)))
        return 1
    try:
        return _show(wire, Screen(setup, wire.send, time.monotonic()), display, messages[1:])
    except BedsideError:
        return 1  # the screenshot: the supervisor tries it too, and says what is wrong
    finally:
        display.close()


def _show(
    wire: Wire[FromScreen, ToScreen], screen: Screen, display: Display, messages: list[ToScreen]
) -> int:
    alive_at = -math.inf
    while True:
        now, goodbye = time.monotonic(), None
        for message in messages:
            match message:
                case Snapshot():
                    screen.restore(message)
                case Update():
                    screen.update(message, now)
                case Goodbye():
                    goodbye = message
        for given in display.inputs():
            match given:
                case Key():
                    screen.press(given.name)
                case Touch():
                    screen.touch(given.x, given.y)
                case Exposed():
                    screen.invalidate()
                case CloseRequest():
                    wire.send(Closed())
        display.show(screen.draw(display.surface, now, still.clock()))
        if goodbye and goodbye.screenshot:
            still.save(display.surface, goodbye.screenshot)
        if goodbye or wire.ended:
            return 0 if goodbye else 1
        if now - alive_at >= _ALIVE_EVERY_S:
            alive_at = now
            wire.send(Alive())
        wire.wait(_LONGEST_FRAME_S)
        messages = wire.receive()


if __name__ == "__main__":
    sys.exit(main())
