"""The XPT2046, or ADS7846, of a resistive touch panel, polled over SPI. It has not run on a real Pi."""

from collections.abc import Callable
from statistics import median

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.display import Input
from bedside.drivers.panel.retry import Retried
from bedside.drivers.panel.spi_port import SpiPort
from bedside.drivers.panel.touch import Finger, TouchMap

SPEED_HZ = 1_000_000  # half of its most, which leaves the panel time to settle
_FULL = 4095
_Z1, _Z2, _X, _Y = 0xB1, 0xC1, 0xD1, 0x91  # 12 bits, measured against the panel's own supply
_POWER_DOWN = 0xD0
_READINGS = 4  # of each axis. The first is dropped, since the panel has not settled
_SEQUENCE = (_Z1, _Z2, *[_X] * _READINGS, *[_Y] * _READINGS, _Z1, _Z2, _POWER_DOWN)
_PRESSED, _RELEASED = 400, 150  # of Z1 − Z2 + 4095, which is near 0 with no finger
_MOST_SPREAD = 60  # counts; a finger that is landing or leaving gives more
_ABSENT = "the touch panel does not answer: check the display's wires, and T_CS and T_DO"


class Xpt2046:
    """It may be missing or come back while the display goes on."""

    def __init__(self, open_port: Callable[[], SpiPort], touch: TouchMap) -> None:
        self._port, self._touch = Retried(open_port), touch
        self._finger = Finger()

    @property
    def fault(self) -> str | None:
        return self._port.fault

    def read(self, now: float) -> list[Input]:
        if (counts := self._port.use(now, _convert)) is None:
            self._finger.lift()
            return []
        z1, z2, *axes, last_z1, last_z2, _ = counts
        pressures = (z1 - z2 + _FULL, last_z1 - last_z2 + _FULL)
        xs, ys = axes[1:_READINGS], axes[_READINGS + 1 :]
        steady = all(max(values) - min(values) <= _MOST_SPREAD for values in (xs, ys))
        if max(pressures) < _RELEASED:
            self._finger.lift()
        elif min(pressures) >= _PRESSED and steady and not self._finger.is_down:
            self._finger.land(now)
            # The chip's X runs along the short side of these panels.
            return [self._touch.place(median(ys) / _FULL, median(xs) / _FULL)]
        return self._finger.held(now)

    def close(self) -> None:
        self._port.close()


def _convert(port: SpiPort) -> list[int]:
    """Each result follows its command: one idle bit, twelve bits, and three zeros."""
    answer = port.transfer(b"".join(bytes([command, 0, 0]) for command in _SEQUENCE))
    words = [int.from_bytes(answer[at + 1 : at + 3]) for at in range(0, len(answer), 3)]
    # A loose data line reads all zeros, which would pass for a hard press, or all ones.
    if not any(words) or all(word == 0xFFFF for word in words):
        raise DeviceError(_ABSENT)
    return [word >> 3 & _FULL for word in words]
