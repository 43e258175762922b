"""The Pi's pins, by BCM number, over gpiod or RPi.GPIO. Neither back end has run on a real Pi."""

import time

from bedside.drivers.gpio._claims import PINS, claim_pins
from bedside.drivers.gpio._gpiod import GpiodPins
from bedside.drivers.gpio._protocol import Backend, Clock, Edge, Edges, Gpio, Inputs, Output, Pull
from bedside.drivers.gpio._rpi import RpiPins

__all__ = [
    "PINS",
    "Backend",
    "Clock",
    "Edge",
    "Edges",
    "Gpio",
    "Inputs",
    "Output",
    "Pull",
    "claim_pins",
    "open_gpio",
]


def open_gpio(backend: Backend = "gpiod", clock: Clock = time) -> Gpio:
    """Raises DeviceError if the library or the pins are not there."""
    return RpiPins(clock) if backend == "rpi" else GpiodPins()
