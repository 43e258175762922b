"""A picture as it is put together: its items, and the places that answer a touch."""

from dataclasses import dataclass

import numpy as np

from bedside.ui.screen import fonts, theme
from bedside.ui.screen.items import Align, Box, Curve, Item, Text
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.pen import Floats
from bedside.ui.screen.theme import Colour
from bedside.ui.screen.view import Action


@dataclass(frozen=True)
class Button:
    area: Area
    action: Action
    keys: tuple[str, ...] = ()
    focusable: bool = True


class Canvas:
    """Text sizes are for 800×480; areas are in the screen's own pixels."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.items: list[Item] = []
        self.buttons: list[Button] = []

    def box(self, area: Area, colour: Colour, rounded: bool = True) -> None:
        self.items.append(Box(area, colour, self.layout.px(6) if rounded else 0))

    def outline(self, area: Area, colour: Colour) -> None:
        self.box(area, colour)
        self.box(area.inset(*[max(self.layout.px(2.5), 2)] * 2), theme.BLACK)

    def text(
        self, area: Area, text: str, size: float, colour: Colour, align: Align = "left", bold: bool = False
    ) -> None:
        if text:
            self.items.append(Text(area, text, self.layout.font_px(size), colour, align, bold))

    def paragraph(self, area: Area, text: str, size: float, colour: Colour, align: Align = "left") -> None:
        """As many lines as it needs and the area holds, in the middle of its height."""
        size_px = self.layout.font_px(size)
        line_px = round(size_px * 1.25)
        lines = fonts.wrapped(text, size_px, area.w, max(area.h // line_px, 1))
        top = area.y + (area.h - line_px * len(lines)) // 2
        for i, line in enumerate(lines):
            self.text(Area(area.x, top + i * line_px, area.w, line_px), line, size, colour, align)

    def curve(
        self, area: Area, first_x: float, step_x: float, ys: Floats, colour: Colour, weight: float = 1
    ) -> None:
        data = ys.astype(np.float32).tobytes()
        self.items.append(Curve(area, first_x, step_x, data, colour, max(self.layout.pen_px * weight, 1)))

    def hotspot(self, area: Area, action: Action, *keys: str) -> None:
        """A place to touch, with no picture of its own, which the focus passes over."""
        self.buttons.append(Button(area, action, keys, focusable=False))
