"""Sound through the system's audio device."""

import re
from pathlib import Path

import pygame

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.sdl import quiet_probe
from bedside.drivers.panel.sound import Sound

_BUFFER_SAMPLES = 1024  # 46 ms: few wake-ups, and a beep that still goes with its beat
_CARDS = Path("/proc/asound/cards")
_CARD = re.compile(r"^ ?\d+ \[(\S+) *\]", re.MULTILINE)
_PROBE_EVERY = 5  # tries
_NO_DEVICE = "no audio device: check the speaker, aplay -l and the group audio"


class MixerSpeaker:
    """The default device, through SDL. It has not run on a real Pi."""

    def __init__(self, rate_hz: int) -> None:
        self._cards = _cards()
        try:
            with quiet_probe():
                pygame.mixer.init(rate_hz, -16, 1, _BUFFER_SAMPLES, allowedchanges=0)
        except (pygame.error, NotImplementedError) as error:
            raise DeviceError(_NO_DEVICE) from error
        if pygame.mixer.get_driver() == "dummy":
            pygame.mixer.quit()
            raise DeviceError(_NO_DEVICE)
        self._voice = pygame.mixer.Channel(0)

    def play(self, sound: Sound, gain: float) -> None:
        try:
            chunk = pygame.mixer.Sound(buffer=sound.samples.tobytes())
            chunk.set_volume(gain)
            self._voice.play(chunk)
        except pygame.error as error:
            raise DeviceError(f"the audio device failed ({error}): check the speaker") from error

    def stop(self) -> None:
        if pygame.mixer.get_init():
            self._voice.stop()

    def verify(self) -> None:
        # SDL goes on playing into a card that was unplugged, and does not say which card it has.
        if gone := self._cards - _cards():
            raise DeviceError(f"the sound card {min(gone)} is gone: check its cable")

    def close(self) -> None:
        pygame.mixer.quit()


class SpeakerFinder:
    """Opens a MixerSpeaker. A probe that fails holds up the process for 0.1 s, so most tries skip it.

    A new card is probed at once; a sound server, which has no card, only now and then.
    """

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._cards: set[str] = set()
        self._skips = 0

    def __call__(self) -> MixerSpeaker:
        before, self._cards = self._cards, _cards()
        if self._skips and self._cards == before:
            self._skips -= 1
            raise DeviceError(_NO_DEVICE)
        self._skips = _PROBE_EVERY - 1
        speaker = MixerSpeaker(self._rate_hz)
        self._skips = 0
        return speaker


def _cards() -> set[str]:
    try:
        return set(_CARD.findall(_CARDS.read_text(errors="replace")))
    except OSError:
        return set()
