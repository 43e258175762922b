"""What every converter's driver offers."""

from collections.abc import Generator, Mapping
from typing import Protocol

import msgspec

from bedside.drivers.gpio import Clock
from bedside.drivers.source import SourceInfo


class Reading(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One sample of every channel."""

    time_s: float  # when it was taken, on the monotonic clock; always later than the one before
    values: list[float]  # mV at the electrodes
    lead_off: int = 0  # a bit for each channel
    late_s: float = 0.0  # how long after it was due the host fetched it
    blank: bool = False  # all zeros or all ones, which is also what a stuck bus reads


Readings = Generator[Reading, None, None]


class Converter(Protocol):
    """Made from a Spec. The constructor checks the options, with `spec.options`, and touches no device.

    The sampler corrects the chip's clock, marks gaps, raises the alarms, and calls `readings` again after a
    fault. A DeviceError says what to check; take advice on `config.txt` or a library from board.py, since
    it differs between systems. `pins` lets a GPIO that is claimed twice be refused at start.
    """

    @property
    def name(self) -> str: ...

    @property
    def info(self) -> SourceInfo: ...

    @property
    def pins(self) -> Mapping[int, str]: ...

    @property
    def data_lines(self) -> str:
        """What to check when the readings stay blank."""

    def readings(self, clock: Clock) -> Readings:
        """Set the chip up and read it in real time, until closed. A fault raises DeviceError within 1 s.

        The first call may take a second more, to power the chip up.
        """

    def close(self) -> None:
        """Give back what is held from one call of `readings` to the next."""
