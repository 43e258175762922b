"""Buttons and lamps on GPIO pins. They have not run on a real Pi."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal

from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Gpio

ButtonName = Literal["acknowledge", "pause", "previous", "next", "select", "back"]

_SETTLED_S = 0.025  # contacts bounce for up to about 20 ms
_REPEATING = ("previous", "next")  # never one that confirms or silences
_REPEAT_AFTER_S, _REPEAT_EVERY_S = 0.5, 0.15
STUCK_AFTER_S = 10.0  # longer than anybody holds a button


@contextmanager
def claiming(gpio: Gpio, part: str) -> Iterator[None]:
    """Give the pins back if one of them cannot be had, and name the part in the error."""
    try:
        yield
    except DeviceError as error:
        gpio.close()
        raise DeviceError(f"{part}: {error}") from None


@dataclass
class _Contact:
    closed: bool  # as last read
    down: bool  # once settled
    changed_at: float | None = None
    repeat_at: float = math.inf


class Buttons:
    """Each joins its pin to ground. One that is down from the start counts only after it is let go."""

    def __init__(self, gpio: Gpio, pins: Mapping[ButtonName, int]) -> None:
        self._gpio, self._pins = gpio, pins
        with claiming(gpio, "buttons"):
            self._lines = gpio.inputs(list(pins.values()), "up")
            self._contacts = {name: _Contact(closed, closed) for name, closed in self.closed().items()}
        self.fault: str | None = None

    def closed(self) -> dict[ButtonName, bool]:
        levels = self._lines.read()
        return {name: not levels >> bit & 1 for bit, name in enumerate(self._pins)}

    def presses(self, now: float) -> list[ButtonName]:
        """Call it about every 10 ms."""
        pressed: list[ButtonName] = []
        fault = None
        for name, closed in self.closed().items():
            contact = self._contacts[name]
            if closed != contact.closed or contact.changed_at is None:
                contact.closed, contact.changed_at = closed, now
            steady_s = now - contact.changed_at
            if closed != contact.down and steady_s >= _SETTLED_S:
                contact.down = closed
                contact.repeat_at = now + _REPEAT_AFTER_S if closed and name in _REPEATING else math.inf
                pressed += [name] if closed else []
            elif closed and steady_s >= STUCK_AFTER_S:
                fault = f"the {name} button is stuck: check it and GPIO{self._pins[name]}"
            elif closed and now >= contact.repeat_at:
                contact.repeat_at = now + _REPEAT_EVERY_S
                pressed.append(name)
        self.fault = fault
        return pressed

    def close(self) -> None:
        self._gpio.close()


class Switches:
    """Lamps or a buzzer: each is on while its pin is high."""

    def __init__(self, gpio: Gpio, pins: Collection[int], part: str) -> None:
        self._gpio = gpio
        with claiming(gpio, part):
            self._outputs = {pin: gpio.output(pin, False) for pin in set(pins)}
        self._on: set[int] = set()

    def set(self, on: Collection[int]) -> None:
        """Turn these pins on, and the others off."""
        for pin in self._on.symmetric_difference(on):
            self._outputs[pin].write(pin in on)
        self._on = set(on)

    def close(self) -> None:
        with suppress(DeviceError):
            self.set(())  # a pin may keep its level after it is given back
        self._gpio.close()
