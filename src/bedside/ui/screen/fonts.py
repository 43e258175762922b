"""Text as pictures, in the DejaVu that matplotlib ships, so that no system font is needed."""

import importlib.util
from functools import cache, lru_cache
from pathlib import Path

import pygame

from bedside.ui.screen.theme import Colour

CAP_HEIGHT = 0.73  # of DejaVu Sans, in ems
_SMALLEST_PX = 9
_MOST_SHRINK = 0.7  # beyond this, text is cut instead
_NARROWED_FROM_PX = 26  # large figures look better and fit taller when narrowed; small ones would blur
_NARROWING = 0.86


@cache
def _font(size_px: int, bold: bool) -> pygame.font.Font:
    pygame.font.init()
    package = importlib.util.find_spec("matplotlib")  # importing it would cost 30 MB
    assert package and package.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return pygame.font.Font(Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name, size_px)


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def width_px(text: str, size_px: int, bold: bool = False) -> int:
    natural_px = _font(size_px, bold).size(_printable(text))[0]
    return round(natural_px * (_NARROWING if size_px >= _NARROWED_FROM_PX else 1))


@lru_cache(maxsize=192)
def fitted(text: str, size_px: int, bold: bool, colour: Colour, room_px: int) -> tuple[pygame.Surface, int]:
    """One line no wider than `room_px`, and the row of it that is the middle of its capitals."""
    text = _printable(text)
    smallest_px = max(min(size_px, _SMALLEST_PX), round(size_px * _MOST_SHRINK))
    while size_px > smallest_px and width_px(text, size_px, bold) > room_px:
        size_px -= 1
    while len(text) > 1 and width_px(text, size_px, bold) > room_px:
        text = text[:-2].rstrip() + "…"
    font, wide = _font(size_px, bold), width_px(text, size_px, bold)
    if not wide:
        return pygame.Surface((0, 0)), 0
    picture = font.render(text, True, colour)
    if size_px >= _NARROWED_FROM_PX:
        picture = pygame.transform.smoothscale(picture, (wide, picture.get_height()))
    return picture, round(font.get_ascent() - CAP_HEIGHT * size_px / 2)


@lru_cache(maxsize=32)
def wrapped(text: str, size_px: int, room_px: int, most_lines: int) -> tuple[str, ...]:
    """Lines broken between words. The last one takes all that is left."""
    lines: list[str] = []
    for word in text.split():
        if lines and (len(lines) == most_lines or width_px(f"{lines[-1]} {word}", size_px) <= room_px):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return tuple(lines)
