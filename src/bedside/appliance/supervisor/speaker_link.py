"""A speaker or buzzer in a process of its own, which sounds by itself when the supervisor falls silent.

A thread would not do: it stops with its process, and with any call that holds the interpreter's lock.
"""

import contextlib
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Sequence

import msgspec

from bedside.appliance.config import Settings
from bedside.appliance.supervisor.screen_link import HUNG_AFTER_S, RESTART_WITHIN_S, START_WITHIN_S
from bedside.appliance.wire import Wire
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Backend
from bedside.drivers.panel.sound import Sound

_GOODBYE_S = 1.0


class _Message(msgspec.Struct, frozen=True, tag=True):
    pass


class Open(_Message, frozen=True):
    """The settings of the sound."""

    buzzer: int | None
    gpio: Backend
    sound_card: str | None
    volume: int


class Play(_Message, frozen=True):
    samples: bytes
    pulses_s: tuple[tuple[float, float], ...]
    gain: float


class Stop(_Message, frozen=True):
    pass


class Watching(_Message, frozen=True):
    """On: the supervisor's sign of life. Off: expect none for now."""

    on: bool = True


class Silence(_Message, frozen=True):
    """Somebody has answered the alarm for a stalled supervisor."""


class Health(_Message, frozen=True):
    fault: str | None


ToSpeaker = Open | Play | Stop | Watching | Silence


class SpeakerLink:
    """A Speaker whose `verify` is the sign of life. `program` gets a socket as its standard input.

    It outlasts `close`, so that a missing device does not cost a new process at each try; `end` ends it.
    """

    def __init__(
        self, program: Sequence[str], settings: Settings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._program, self._clock = program, clock
        self._open = Open(settings.buzzer, settings.gpio, settings.sound_card, settings.volume)
        self._lock = threading.Lock()  # `silence` comes from the front panel's thread
        self._process: subprocess.Popen[bytes] | None = None
        self._fault: str | None = None
        with contextlib.suppress(DeviceError):
            self._start()

    def open(self) -> "SpeakerLink":
        if self._process is None:
            self._start()
        self.verify()
        return self

    def play(self, sound: Sound, gain: float) -> None:
        self._send(Play(sound.samples.tobytes(), sound.pulses_s, gain))

    def stop(self) -> None:
        self._send(Stop())

    def verify(self) -> None:
        with self._lock:
            for health in self._wire.receive():
                self._fault, self._answer_by = health.fault, self._clock() + HUNG_AFTER_S
        if self._wire.ended or self._clock() > self._answer_by:
            self._kill()
            self._fault = "the sound stopped, and is being restarted"  # until the next process answers
        if self._fault:
            raise DeviceError(self._fault)
        self._send(Watching())

    def silence(self) -> None:
        self._send(Silence())

    def close(self) -> None:
        self._send(Stop())
        self._send(Watching(on=False))

    def end(self) -> None:
        if process := self._process:
            self.close()
            self._wire.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_GOODBYE_S)  # in which it switches the buzzer off
            self._kill()

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        try:
            with theirs:
                process = subprocess.Popen(
                    self._program, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, process_group=0
                )
        except OSError as error:
            ours.close()
            raise DeviceError(f"the sound cannot be started: {error.strerror}") from None
        self._wire: Wire[ToSpeaker, Health] = Wire(ours, Health)
        self._process = process
        self._answer_by = self._clock() + (RESTART_WITHIN_S if self._fault else START_WITHIN_S)
        self._send(self._open)

    def _send(self, message: ToSpeaker) -> None:
        with self._lock:
            if self._process:
                self._wire.send(message)

    def _kill(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            self._wire.close()
            process.kill()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
