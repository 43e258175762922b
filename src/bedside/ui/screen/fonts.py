"""Text as pictures, in the DejaVu that matplotlib ships. Only other scripts need a system font."""

from functools import cache, lru_cache
from pathlib import Path

import pygame

from bedside.ui.screen.theme import Colour
from bedside.ui.text.scripts import JOINERS, Run, dejavu, runs

CAP_HEIGHT = 0.73  # of DejaVu Sans, in ems
_SMALLEST_PX = 9
_MOST_SHRINK = 0.7  # beyond this, text is cut instead
_NARROWED_FROM_PX = 26  # large figures look better and fit taller when narrowed; small ones would blur
_NARROWING = 0.86
# A script's letters are joined and ordered only if it is named, by its ISO 15924 code. These are the ones
# whose code is not the first four letters of their name.
_CODES = {
    "GUJARATI": "Gujr",
    "GURMUKHI": "Guru",
    "KANNADA": "Knda",
    "KHMER": "Khmr",
    "LAO": "Laoo",
    "MALAYALAM": "Mlym",
    "MYANMAR": "Mymr",
    "NKO": "Nkoo",
    "ORIYA": "Orya",
    "SYRIAC": "Syrc",
    "TAMIL": "Taml",
    "TIBETAN": "Tibt",
    "ADLAM": "Adlm",
    "CJK": "Hani",
}


@cache
def _font(path: Path, size_px: int, right_to_left: bool = False, script: str = "") -> pygame.font.Font:
    pygame.font.init()
    try:
        font = pygame.font.Font(path, size_px)
        if script:
            font.set_script(_CODES.get(script, script[:4].title().ljust(4)))
        if right_to_left:
            font.set_direction(pygame.DIRECTION_RTL)
    except (OSError, pygame.error):  # a system font is damaged, or this SDL cannot shape text
        return pygame.font.Font(dejavu(), size_px)
    return font


def _font_of(run: Run, size_px: int) -> pygame.font.Font:
    return _font(run.font, size_px, run.right_to_left, run.script)


def _rendered(text: str, size_px: int, bold: bool, colour: Colour) -> tuple[pygame.Surface, int]:
    """The picture, and the row of its baseline."""
    fonts = [(_font_of(run, size_px), run.text) for run in runs(text, bold)]
    parts = [
        (font.render(part, True, colour), font.get_ascent()) for font, part in fonts if font.size(part)[0]
    ]
    if len(parts) == 1:
        return parts[0]
    baseline, x = max(ascent for _, ascent in parts), 0
    height = max(baseline - ascent + part.get_height() for part, ascent in parts)
    picture = pygame.Surface((sum(part.get_width() for part, _ in parts), height), pygame.SRCALPHA)
    for part, ascent in parts:
        picture.blit(part, (x, baseline - ascent))
        x += part.get_width()
    return picture, baseline


def _printable(text: str) -> str:
    return (
        text if text.isprintable() else "".join(c if c.isprintable() or c in JOINERS else " " for c in text)
    )


def width_px(text: str, size_px: int, bold: bool = False) -> int:
    natural_px = sum(_font_of(run, size_px).size(run.text)[0] for run in runs(_printable(text), bold))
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
    if not (wide := width_px(text, size_px, bold)):
        return pygame.Surface((0, 0)), 0
    picture, baseline = _rendered(text, size_px, bold, colour)
    if size_px >= _NARROWED_FROM_PX:
        picture = pygame.transform.smoothscale(picture, (wide, picture.get_height()))
    return picture, round(baseline - CAP_HEIGHT * size_px / 2)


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
