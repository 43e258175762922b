"""What a picture is made of. Equal items look the same, which is how unchanged parts are known."""

from functools import lru_cache
from typing import Literal, Protocol

import msgspec
import numpy as np
import pygame

from bedside.ui.screen import fonts, pen
from bedside.ui.screen.layout import Area
from bedside.ui.screen.theme import Colour

Align = Literal["left", "centre", "right"]
_OVERSAMPLING = 4


class Item(Protocol):
    @property
    def area(self) -> Area: ...

    def paint(self, surface: pygame.Surface) -> None:
        """The surface is clipped to `area`, or to a part of it."""


class Box(msgspec.Struct, frozen=True):
    area: Area
    colour: Colour
    radius: int = 0

    def paint(self, surface: pygame.Surface) -> None:
        x, y, w, h = self.area
        r = max(min(self.radius, w // 2, h // 2), 0)
        clip = surface.get_clip()  # pygame's fill misplaces a rectangle that starts off the surface
        surface.fill(self.colour, clip.clip(x, y + r, w, h - 2 * r))
        if r:
            surface.fill(self.colour, clip.clip(x + r, y, w - 2 * r, h))
            for right, low in ((0, 0), (0, 1), (1, 0), (1, 1)):
                corner = (x + right * (w - r), y + low * (h - r))
                surface.blit(_disc(r, self.colour), corner, (right * r, low * r, r, r))


class Text(msgspec.Struct, frozen=True):
    """One line, shrunk and then cut to fit its area."""

    area: Area
    text: str
    size_px: int
    colour: Colour
    align: Align = "left"
    bold: bool = False

    def paint(self, surface: pygame.Surface) -> None:
        x, y, w, h = self.area
        picture, middle = fonts.fitted(self.text, self.size_px, self.bold, self.colour, w)
        spare = w - picture.get_width()
        surface.blit(
            picture, (x + {"left": 0, "centre": spare // 2, "right": spare}[self.align], y + h // 2 - middle)
        )


class Bell(msgspec.Struct, frozen=True):
    """A crossed-out bell: no alarm will be heard."""

    area: Area
    colour: Colour

    def paint(self, surface: pygame.Surface) -> None:
        picture = _bell(max(min(self.area.w, self.area.h), 1), self.colour)
        surface.blit(picture, picture.get_rect(center=pygame.Rect(self.area).center))


class Curve(msgspec.Struct, frozen=True):
    """A line through evenly spaced points, in pixels from the area's top left corner."""

    area: Area
    first_x: float
    step_x: float
    ys: bytes  # of float32, so that it can be hashed
    colour: Colour
    width_px: float

    def paint(self, surface: pygame.Surface) -> None:
        surface.blit(_curve(self), self.area[:2])


def ink(size: tuple[int, int], colour: Colour) -> pygame.Surface:
    """A clear sheet on which whatever is made opaque has this colour."""
    sheet = pygame.Surface((max(size[0], 1), max(size[1], 1)), pygame.SRCALPHA)
    sheet.fill((*colour, 0))
    return sheet


@lru_cache(maxsize=16)
def _curve(curve: Curve) -> pygame.Surface:
    sheet = ink(curve.area[2:], curve.colour)
    ys = np.frombuffer(curve.ys, np.float32)
    xs = curve.first_x + curve.step_x * np.arange(len(ys))
    pen.stroke(xs, ys, 0, pygame.surfarray.pixels_alpha(sheet), curve.width_px)
    return sheet


@lru_cache(maxsize=64)
def _disc(radius: int, colour: Colour) -> pygame.Surface:
    big = radius * _OVERSAMPLING
    sheet = ink((2 * big, 2 * big), colour)
    pygame.draw.circle(sheet, colour, (big, big), big)
    return pygame.transform.smoothscale(sheet, (2 * radius, 2 * radius))


@lru_cache(maxsize=8)
def _bell(size: int, colour: Colour) -> pygame.Surface:
    n = size * _OVERSAMPLING
    sheet = ink((n, n), colour)
    skirt = ((0.25, 0.38), (0.75, 0.38), (0.77, 0.62), (0.9, 0.78), (0.1, 0.78), (0.23, 0.62))
    pygame.draw.polygon(sheet, colour, [(x * n, y * n) for x, y in skirt])
    for y, radius in ((0.38, 0.25), (0.12, 0.06), (0.84, 0.1)):
        pygame.draw.circle(sheet, colour, (n / 2, y * n), radius * n)
    for shade, width in (((*colour, 0), 0.3), (colour, 0.12)):
        pygame.draw.line(sheet, shade, (0.08 * n, 0.06 * n), (0.92 * n, 0.94 * n), round(width * n))
    return pygame.transform.smoothscale(sheet, (size, size))
