"""Pixels that are on or off, and text on them."""

import unicodedata
from functools import lru_cache
from typing import Literal

import numpy as np
import pygame
from luma.core.legacy.font import LCD_FONT
from numpy.typing import NDArray

from bedside.drivers.panel.oled import SIZE_PX
from bedside.ui.screen import fonts

WIDTH, HEIGHT = SIZE_PX
LINE_PX = 9
Pixels = NDArray[np.bool_]  # [x, y]

# A byte is a column, with its lowest bit at the top.
_SIGNS = {
    "−": (8, 8, 8, 8),
    "°": (2, 5, 2),
    "✓": (16, 32, 16, 8, 4, 2),
    "♥": (12, 30, 60, 120, 60, 30, 12),
    " ": (0, 0),
}


@lru_cache(maxsize=256)
def small(text: str) -> Pixels:
    """Seven pixels tall: outline fonts cannot be read at that size without shades of grey."""
    columns: list[int] = []
    for letter in text:
        plain = unicodedata.normalize("NFKD", letter)[0]
        glyph = LCD_FONT[ord(plain) if " " < plain <= "~" else ord("?")]
        columns += [*(_SIGNS.get(letter) or bytes(glyph).strip(b"\0")), 0]
    return np.unpackbits(np.array(columns[:-1], np.uint8)[:, None], axis=1, bitorder="little")[:, :7] > 0


@lru_cache(maxsize=64)
def large(text: str, size_px: int) -> Pixels:
    """Its capitals start at the top."""
    picture, middle = fonts.fitted(text, size_px, True, (255, 255, 255), WIDTH)
    top = round(middle - fonts.CAP_HEIGHT * size_px / 2)
    return pygame.surfarray.array_alpha(picture)[:, max(top - 1, 0) :] > 127


def wrapped(text: str) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and len(small(f"{lines[-1]} {word}")) <= WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


class Canvas:
    def __init__(self) -> None:
        self.pixels: Pixels = np.zeros(SIZE_PX, bool)

    def put(
        self, what: str | Pixels, x: int, y: int, align: Literal["left", "centre", "right"] = "left"
    ) -> int:
        """Returns the width. What does not fit is cut."""
        picture = small(what) if isinstance(what, str) else what
        x = max(x - {"left": 0, "centre": len(picture) // 2, "right": len(picture)}[align], 0)
        room = self.pixels[x : x + picture.shape[0], y : y + picture.shape[1]]
        room |= picture[: room.shape[0], : room.shape[1]]
        return len(picture)

    def invert(self, x: int, y: int, width: int, height: int) -> None:
        self.pixels[x : x + width, y : y + height] ^= True
