"""Pins through RPi.GPIO, or rpi-lgpio under the same name."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from bedside.drivers.board import install_advice
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio._protocol import Clock, Edge, Edges, Inputs, Output, Pull

_POLL_S = 100e-6  # the library's own edge detection fails on Linux 6.6 and later


class RpiPins:
    def __init__(self, clock: Clock) -> None:
        try:
            self._library = import_module("RPi.GPIO")
        except ImportError:
            raise DeviceError(f"RPi.GPIO is missing: {install_advice('pi')}; or use gpiod") from None
        except RuntimeError:
            raise DeviceError("RPi.GPIO does not know this board: use gpiod") from None
        self._clock = clock
        self._taken: list[int] = []
        _call(self._library.setwarnings, False)
        _call(self._library.setmode, self._library.BCM)

    def inputs(self, pins: Sequence[int], pull: Pull = "up") -> Inputs:
        resistor = self._library.PUD_UP if pull == "up" else self._library.PUD_DOWN
        return self._take(pins, self._library.IN, pull_up_down=resistor)

    def output(self, pin: int, high: bool = False) -> Output:
        return self._take([pin], self._library.OUT, initial=int(high))

    def falling_edges(self, pin: int) -> Edges:
        return self._take([pin], self._library.IN, pull_up_down=self._library.PUD_UP)

    def close(self) -> None:
        while self._taken:
            with suppress(DeviceError):
                _call(self._library.cleanup, self._taken.pop())

    def _take(self, pins: Sequence[int], direction: int, **how: int) -> "_Lines":
        for pin in pins:
            _call(self._library.setup, pin, direction, **how)
            self._taken.append(pin)
        return _Lines(self._library, pins, self._clock)


class _Lines:
    def __init__(self, library: Any, pins: Sequence[int], clock: Clock) -> None:
        self._library, self._pins, self._clock = library, list(pins), clock

    def read(self) -> int:
        return sum(_call(self._library.input, pin) << bit for bit, pin in enumerate(self._pins))

    def write(self, high: bool) -> None:
        _call(self._library.output, self._pins[0], int(high))

    def wait(self, timeout_s: float) -> Edge | None:
        deadline_s = self._clock.monotonic() + timeout_s
        while True:
            expired = self._clock.monotonic() >= deadline_s  # taken first, in case we are held up
            if not self.read():
                return Edge(self._clock.monotonic(), None)
            if expired:
                return None
            self._clock.sleep(_POLL_S)


def _call(function: Callable[..., Any], *values: int, **keywords: int) -> int:
    try:
        return int(function(*values, **keywords) or 0)
    except Exception as error:  # RuntimeError and ValueError, but rpi-lgpio has a class of its own
        raise DeviceError(f"RPi.GPIO failed ({error}): use gpiod") from None
