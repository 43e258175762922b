"""The screen as a PNG file."""

import time
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import pygame
from msgspec.structs import replace

from bedside.appliance.storage.memory import Snapshot
from bedside.appliance.supervisor.messages import Request, Setup, Update
from bedside.drivers.panel import oled
from bedside.errors import BedsideError
from bedside.ui.screen.screen import Screen

if TYPE_CHECKING:
    from bedside.ui.screen.oled.screen import OledScreen


def clock() -> str:
    return _clock_at(int(time.time()))


@lru_cache(maxsize=1)  # it is asked for at every frame
def _clock_at(second: int) -> str:
    return time.strftime("%H:%M", time.localtime(second))


def screen_for(setup: Setup, send: Callable[[Request], object], now: float) -> "Screen | OledScreen":
    if setup.display.kind != "oled":
        return Screen(setup, send, now)
    from bedside.ui.screen.oled.screen import OledScreen  # its font comes with luma and Pillow

    return OledScreen(setup, send, now)


def render(setup: Setup, snapshot: Snapshot, audible: bool) -> pygame.Surface:
    """The main page, as a screen would show it."""
    screen = screen_for(replace(setup, self_test=False), lambda _: None, 0.0)
    screen.restore(snapshot)
    screen.update(Update([], audible), 0.0)
    surface = pygame.Surface(
        oled.SIZE_PX if setup.display.kind == "oled" else setup.display.size_px, depth=32
    )
    screen.draw(surface, 0.0, clock())
    return surface


def save(surface: pygame.Surface, path: str) -> None:
    try:
        with Path(path).open("wb") as file:
            pygame.image.save(surface, file, "png")
    except (OSError, pygame.error) as error:
        raise BedsideError(f"cannot save the picture ({error}); give --screenshot another path") from None
