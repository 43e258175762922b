"""What a speaker and a buzzer have in common."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Sound:
    samples: NDArray[np.int16]  # mono
    pulses_s: tuple[tuple[float, float], ...]  # the start and end of each, for what can only be on or off


class Speaker(Protocol):
    """One voice. No call waits for the sound to end, and any but `close` may raise DeviceError."""

    def play(self, sound: Sound, gain: float) -> None:
        """Cut off whatever sounds, and start this."""

    def stop(self) -> None: ...

    def verify(self) -> None:
        """Raise if the device is known to be gone, so that this is noticed before an alarm needs it."""

    def close(self) -> None: ...
