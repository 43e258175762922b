"""What every display offers: a place for the picture, and the keys and touches that come from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import pygame


@dataclass(frozen=True)
class Key:
    name: str  # "a", "left", "return", "shift+tab"
    text: str = ""  # what it types, if anything


@dataclass(frozen=True)
class Touch:
    x: int
    y: int


@dataclass(frozen=True)
class LongTouch:
    """A finger has stayed down for some seconds, anywhere: it works on a panel that is far off."""


@dataclass(frozen=True)
class Exposed:
    """The surface is new, or its picture was lost."""


@dataclass(frozen=True)
class CloseRequest:
    pass


Input = Key | Touch | LongTouch | Exposed | CloseRequest


class Display(Protocol):
    """Opening one, `show` and `inputs` may raise DeviceError."""

    @property
    def surface(self) -> pygame.Surface: ...

    @property
    def input_fault(self) -> str | None:
        """Why touch or keys do not work."""

    def show(self, changed: Sequence[pygame.Rect], now: float) -> None:
        """Bring these parts of the surface to the glass."""

    def inputs(self, now: float) -> list[Input]:
        """What has happened since the last call."""

    def close(self) -> None: ...
