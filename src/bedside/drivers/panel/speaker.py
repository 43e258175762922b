"""Sound output."""

from typing import Protocol

import numpy as np
import pygame
from numpy.typing import NDArray

from bedside.drivers.panel.sdl import DeviceMissing, quiet_probe

_BUFFER_SAMPLES = 1024  # 46 ms: few wake-ups, and a beep that still goes with its beat


class Speaker(Protocol):
    """One voice. No call waits for the sound to end."""

    def play(self, samples: NDArray[np.int16], gain: float) -> None:
        """Cut off whatever sounds, and start these mono samples. Raises DeviceMissing."""

    def stop(self) -> None: ...

    def close(self) -> None: ...


class MixerSpeaker:
    """The system's default audio device, through SDL. It has not run on a real Pi."""

    def __init__(self, rate_hz: int) -> None:
        try:
            with quiet_probe():
                pygame.mixer.init(rate_hz, -16, 1, _BUFFER_SAMPLES, allowedchanges=0)
        except (pygame.error, NotImplementedError) as error:
            raise DeviceMissing("no audio device") from error
        if pygame.mixer.get_driver() == "dummy":
            pygame.mixer.quit()
            raise DeviceMissing("no audio device")
        self._voice = pygame.mixer.Channel(0)

    def play(self, samples: NDArray[np.int16], gain: float) -> None:
        try:
            sound = pygame.mixer.Sound(buffer=samples.tobytes())
            sound.set_volume(gain)
            self._voice.play(sound)
        except pygame.error as error:
            raise DeviceMissing(f"the audio device failed ({error})") from error

    def stop(self) -> None:
        if pygame.mixer.get_init():
            self._voice.stop()

    def close(self) -> None:
        pygame.mixer.quit()
