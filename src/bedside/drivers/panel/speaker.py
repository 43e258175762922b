"""Sound through an audio device."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import pygame

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.sdl import quiet_probe
from bedside.drivers.panel.sound import Sound
from bedside.drivers.panel.sound_cards import SoundCard, added_card, is_default_safe, named_card, sound_cards

_BUFFER_SAMPLES = 1024  # 46 ms: few wake-ups, and a beep that still goes with its beat
_PROBE_EVERY = 5  # tries
_NO_DEVICE = "no audio device: check the speaker, aplay -l and the group audio"


class MixerSpeaker:
    """A sound card through SDL. It has not run on a real Pi.

    With none named, a desktop's sound server decides, and on a Pi without one a USB speaker comes first.
    """

    def __init__(self, rate_hz: int, sound_card: str | None = None) -> None:
        self._cards = sound_cards()
        self.card: SoundCard | None = None  # None: the system's default
        if sound_card is not None:
            self.card = named_card(self._cards, sound_card)
        elif not is_default_safe(self._cards) and not _has_sound_server():
            self.card = added_card(self._cards)
        try:
            with quiet_probe(), _alsa_device(self.card):
                pygame.mixer.init(rate_hz, -16, 1, _BUFFER_SAMPLES, allowedchanges=0)
        except (pygame.error, NotImplementedError) as error:
            advice = "check that it is on, that no other program has it, and the group audio"
            raise DeviceError(
                f"{self.card.name} does not play: {advice}" if self.card else _NO_DEVICE
            ) from error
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
        # SDL goes on playing into a card that was unplugged, and does not say which card is the default.
        present = sound_cards()
        if gone := [card for card in ([self.card] if self.card else self._cards) if card not in present]:
            raise DeviceError(f"the sound card {gone[0].name} is gone: check its cable")

    def close(self) -> None:
        pygame.mixer.quit()


class SpeakerFinder:
    """Opens a MixerSpeaker. A probe that fails holds up the process for 0.1 s, so most tries skip it.

    A new card is probed at once; a sound server, which has no card, only now and then.
    """

    def __init__(self, rate_hz: int, sound_card: str | None = None) -> None:
        self._rate_hz, self._sound_card = rate_hz, sound_card
        self._cards: list[SoundCard] = []
        self._skips = 0
        self._fault = _NO_DEVICE

    def __call__(self) -> MixerSpeaker:
        before, self._cards = self._cards, sound_cards()
        if self._skips and self._cards == before:
            self._skips -= 1
            raise DeviceError(self._fault)
        try:
            speaker = MixerSpeaker(self._rate_hz, self._sound_card)
        except DeviceError as error:
            self._skips, self._fault = _PROBE_EVERY - 1, str(error)
            raise
        self._skips = 0
        return speaker


def _has_sound_server() -> bool:
    """A login session's PulseAudio or PipeWire. A service has neither."""
    session = os.environ.get("XDG_RUNTIME_DIR")
    return "PULSE_SERVER" in os.environ or bool(session and os.path.exists(f"{session}/pulse/native"))  # noqa: PTH110


@contextmanager
def _alsa_device(card: SoundCard | None) -> Iterator[None]:
    """SDL takes an ALSA device that is not on its own list only from the environment."""
    wanted = {"SDL_AUDIODRIVER": "alsa", "AUDIODEV": card.device} if card else {}
    before = {name: os.environ.get(name) for name in wanted}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
