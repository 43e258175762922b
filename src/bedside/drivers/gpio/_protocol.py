"""What a GPIO back end offers. Any call but `close` may raise DeviceError."""

from collections.abc import Sequence
from typing import Literal, Protocol

import msgspec

Backend = Literal["gpiod", "rpi"]
Pull = Literal["up", "down"]


class Clock(Protocol):
    """The `time` module is one."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Edge(msgspec.Struct, frozen=True, gc=False):
    time_s: float  # on the monotonic clock
    lost: int | None  # edges between the one reported before and this; None: the back end cannot tell


class Inputs(Protocol):
    def read(self) -> int:
        """The levels as one number, whose lowest bit is the first pin. High is 1."""


class Output(Protocol):
    def write(self, high: bool) -> None: ...


class Edges(Protocol):
    def wait(self, timeout_s: float) -> Edge | None:
        """The newest falling edge not yet reported, or None if none comes in time.

        This is for a data-ready line, which stays low until it is served: RPi.GPIO sees only the level.
        """


class Gpio(Protocol):
    def inputs(self, pins: Sequence[int], pull: Pull = "up") -> Inputs: ...

    def output(self, pin: int, high: bool = False) -> Output: ...

    def falling_edges(self, pin: int) -> Edges:
        """The pin is pulled up."""

    def close(self) -> None:
        """Give back every pin that this object took, and no other."""
