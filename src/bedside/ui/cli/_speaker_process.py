"""The sound's own process: it plays what the supervisor sends, and alarms if that stalls or dies."""

import math
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np
from msgspec.structs import asdict

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.appliance.supervisor.speaker_link import Health, Open, Play, Silence, Stop, ToSpeaker, Watching
from bedside.appliance.wire import Wire
from bedside.drivers.panel.retry import Retried
from bedside.drivers.panel.sound import Sound, Speaker
from bedside.ui.cli._parts import speaker_opener
from bedside.ui.screen.stall_alarm import StallAlarm

_STEP_S = 0.1
_HEALTH_EVERY_S = 0.5


class Player:
    """It is handed the time. It is also the Speaker that its own stall alarm borrows."""

    def __init__(self, open_speaker: Callable[[], Speaker], volume: int) -> None:
        self.device = Retried(open_speaker)
        self._stall = StallAlarm(lambda: self, volume)
        self._now = 0.0
        self.watching = False

    def step(self, messages: list[ToSpeaker], now: float) -> None:
        self._now = now
        self.device.use(now, lambda speaker: speaker.verify())
        for message in messages:
            if isinstance(message, Watching):
                self.watching = message.on
                self._stall.heard(now if message.on else math.inf)
            elif isinstance(message, Silence):
                self._stall.silence(now)
        self._stall.step(now)  # before the supervisor's sounds, which the end of a stall must not cut off
        for message in messages:
            if isinstance(message, Play):
                self.play(Sound(np.frombuffer(message.samples, np.int16), message.pulses_s), message.gain)
            elif isinstance(message, Stop):
                self.stop()

    def play(self, sound: Sound, gain: float) -> None:
        self.device.use(self._now, lambda speaker: speaker.play(sound, gain))

    def stop(self) -> None:
        self.device.use(self._now, lambda speaker: speaker.stop())

    def verify(self) -> None:
        """`step` has."""

    close = stop


def main() -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # a buzzer may stay on unless it is closed
    wire: Wire[Health, ToSpeaker] = Wire(socket.socket(fileno=sys.stdin.fileno()), ToSpeaker)
    while not (messages := wire.receive()):
        if wire.ended:
            return 1
        wire.wait(_STEP_S)
    first = messages[0]
    assert isinstance(first, Open)
    player, told_at = Player(speaker_opener(Settings(**asdict(first))), first.volume), -math.inf
    with closing(player.device):
        while True:
            player.step(messages, now := time.monotonic())
            if wire.ended:
                break
            if now - told_at >= _HEALTH_EVERY_S and not wire.busy:
                told_at = now
                wire.send(Health(player.device.fault))
            wire.wait(_STEP_S)
            messages = wire.receive()
        if player.watching:  # it was killed. One burst, for its successor needs the device
            player.play(tones.sound(tones.ALARMS["high"]), 1.0)
            time.sleep(tones.ALARMS["high"].length_s)
    return 0


if __name__ == "__main__":
    sys.exit(main())
