"""The screen's process, seen from the supervisor: started, fed, watched and restarted."""

import contextlib
import math
import socket
import subprocess
import time
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from bedside.appliance.events import Trace
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import (
    Alive,
    FromScreen,
    Goodbye,
    NoScreen,
    Preferences,
    Press,
    Request,
    Setup,
    ToScreen,
    Update,
    raw_of,
)
from bedside.appliance.wire import Wire
from bedside.drivers.source import Block

HUNG_AFTER_S = 3.0  # six missed signs of life
START_WITHIN_S = 20.0  # room for a Pi Zero to load Python, numpy and SDL
RESTART_WITHIN_S = 90.0  # the alarm already sounds, and a busy Pi must not lose each new screen as it loads
RESTART_AFTER_S = 1.0  # so that a screen that cannot start does not take the core's CPU
_GOODBYE_S = 5.0
_SHORTEST_FRAME_S = 0.03  # a port's samples come every 20 ms, and are drawn every second time


class ScreenLink:
    """`program` gets a socket as its standard input. Only `wait` and `close` ever wait for it.

    A screen that falls behind loses the updates that wait for it, and gets a snapshot in their place.
    An update with nothing but new points waits for the next, if one has only just been sent.
    """

    def __init__(self, program: Sequence[str], setup: Setup, now: float) -> None:
        self._program = program
        self._setup = setup
        self._requests: list[Request] = []
        self._blocks: Sequence[Block] = ()
        self._held: Update | None = None
        self._sent_at = -math.inf
        self._shown = False  # a frame was drawn, by this process or an earlier one
        self._restart_at: float | None = None
        self._in_step = False
        self.showing = False
        self.failed = False  # it hung or died, and is not back yet
        self.input_fault: str | None = None
        self._no_display: str | None = None  # the process is well, but this is why it shows nothing
        self._start(now)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def in_step(self) -> bool:
        """It has had a snapshot, and every update since."""
        return self._in_step

    @property
    def missing(self) -> str | None:
        """Why there has never been a picture."""
        return None if self._shown else self._no_display

    @property
    def fault(self) -> str | None:
        """What to check."""
        if self._given_up:
            return None
        return self._no_display or ("the screen stopped, and is being restarted" if self.failed else None)

    @property
    def _given_up(self) -> bool:
        """A demo on a machine without a desktop has been told so, and is no emergency."""
        return bool(self.missing) and self._setup.info.demo and self._setup.display.kind == "window"

    def wait(self, timeout_s: float, now: float) -> None:
        """Wait until the screen shows, or is known not to."""
        deadline = time.monotonic() + timeout_s
        while not (self.showing or self.missing or self._wire.ended):
            if (left_s := deadline - time.monotonic()) <= 0:
                return
            self._wire.wait(left_s)
            self._listen(now + timeout_s - (deadline - time.monotonic()))

    def poll(self, now: float) -> list[Request]:
        """Keep the screen alive, and return what the user has asked for."""
        if self._given_up:
            self._process.kill()
            return []
        if self._restart_at is None:
            self._listen(now)
            if not self._given_up and (self._wire.ended or now > self._answer_by):
                self._process.kill()
                self._wire.close()
                self.showing, self.failed, self._restart_at = False, True, now + RESTART_AFTER_S
        elif now >= self._restart_at and self._process.poll() is not None:
            self._restart_at = now + RESTART_AFTER_S
            with contextlib.suppress(OSError):  # out of memory, say: the alarms go on, and so do the tries
                self._start(now)
        requests, self._requests = self._requests, []
        return requests

    def offer(self, blocks: Sequence[Block]) -> None:
        """Samples for the next update, should the screen want them."""
        self._blocks = blocks

    def show(self, update: Update, memory: Memory, now: float) -> None:
        """Unless the screen is `in_step`, `memory` has already taken the update's events."""
        blocks, self._blocks, held, self._held = self._blocks, (), self._held, None
        if (channel := self._raw_channel) is not None:
            update = replace(update, raw=tuple(raw_of(b, channel, self._setup.info.rate_hz) for b in blocks))
        if self._given_up or self._restart_at is not None:
            return
        if self._in_step:
            if held:
                update = replace(update, events=held.events + update.events, raw=held.raw + update.raw)
            if now - self._sent_at < _SHORTEST_FRAME_S and all(isinstance(e, Trace) for e in update.events):
                self._held = update
            else:
                self._in_step, self._sent_at = self._wire.send(update), now
        elif not self._wire.busy:
            self._in_step = self._wire.send(memory.snapshot()) and self._wire.send(replace(update, events=[]))

    def resend(self) -> None:
        """The memory has changed in a way that no event tells."""
        self._in_step = False

    def press(self, key: str) -> None:
        if self.showing and self._in_step:
            self._in_step = self._wire.send(Press(key))

    def close(self, screenshot: str | None = None) -> bool:
        """End the process. True if it showed the present state, and saved what was asked."""
        if self._held and self._in_step:
            self._in_step = self._wire.send(self._held)
        orderly = self.showing and self._in_step and self._wire.send(Goodbye(screenshot))
        deadline = time.monotonic() + _GOODBYE_S
        while orderly and not self._wire.ended and (left_s := deadline - time.monotonic()) > 0:
            self._wire.wait(left_s)
            self._wire.receive()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(deadline - time.monotonic(), 0) if orderly else 0)
        self._process.kill()
        self._wire.close()
        self.showing = False
        return self._process.wait() == 0 and orderly

    def _start(self, now: float) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # In a process group of its own, Ctrl-C reaches only us, and we end it in order.
            self._process = subprocess.Popen(
                self._program, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, process_group=0
            )
        self._wire: Wire[ToScreen, FromScreen] = Wire(ours, FromScreen)
        self._wire.send(replace(self._setup, self_test=not self._shown))
        self._in_step = False
        self._raw_channel: int | None = None
        self._answer_by = now + (RESTART_WITHIN_S if self.failed else START_WITHIN_S)
        self._restart_at = None

    def _listen(self, now: float) -> None:
        try:
            messages = self._wire.receive()
        except msgspec.DecodeError:
            messages, self._wire.ended = [], True
        for message in messages:
            match message:
                case Alive():
                    self.showing, self.failed, self._shown = True, False, True
                    self._no_display, self.input_fault = None, message.input_fault
                    self._raw_channel = message.raw_channel
                    self._answer_by = now + HUNG_AFTER_S
                case NoScreen():
                    self.showing, self._no_display, self.input_fault = False, message.reason, None
                    self._answer_by = now + HUNG_AFTER_S
                case Preferences():
                    self._setup = replace(self._setup, preferences=message)
                    self._requests.append(message)
                case _:
                    self._requests.append(message)
