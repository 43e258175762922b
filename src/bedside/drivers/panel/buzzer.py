"""An active buzzer on a GPIO pin: one pitch and one loudness. It has not run on a real Pi."""

from collections.abc import Callable
from dataclasses import dataclass

from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Gpio
from bedside.drivers.panel.controls import Switches
from bedside.drivers.panel.sound import Sound
from bedside.drivers.panel.ticker import Ticker


@dataclass
class _Playing:
    sound: Sound
    began_at: float | None = None


class Buzzer:
    def __init__(
        self, gpio: Gpio, pin: int, ticker: Callable[[Callable[[float], None]], Ticker] = Ticker
    ) -> None:
        self._pin = pin
        self._switch = Switches(gpio, [pin], "buzzer")
        self._playing: _Playing | None = None
        self._error: DeviceError | None = None
        self._ticker = ticker(self._step)

    def play(self, sound: Sound, gain: float) -> None:
        self._playing = _Playing(sound)

    def stop(self) -> None:
        self._playing = None

    def verify(self) -> None:
        if self._error:
            raise DeviceError(f"buzzer: {self._error}")

    def close(self) -> None:
        self._ticker.close()
        self._switch.close()

    def _step(self, now: float) -> None:
        on = False
        if playing := self._playing:
            playing.began_at = now if playing.began_at is None else playing.began_at
            on = any(start <= now - playing.began_at < end for start, end in playing.sound.pulses_s)
        try:
            self._switch.set([self._pin] if on else [])
        except DeviceError as error:
            self._error = error
