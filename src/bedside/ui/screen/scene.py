"""What the parts of the screen read from, and add their items and buttons to."""

from dataclasses import dataclass, field

import numpy as np

from bedside.appliance.events import Priority, Status, Vitals
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Setup
from bedside.appliance.supervisor.unit_messages import UnitState
from bedside.ui.screen import fonts, theme
from bedside.ui.screen.items import Align, Box, Curve, Item, Text
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.pen import Floats
from bedside.ui.screen.theme import Colour
from bedside.ui.screen.view import Action, View
from bedside.ui.screen.wall_clock import WallClock


@dataclass(frozen=True)
class Moment:
    """All that depends on the time, coarse enough to stay the same over most frames."""

    clock: str
    lit: frozenset[Priority]  # those in the bright half of their flash
    turn: int  # of the messages
    beat: bool
    self_test: bool
    stalled: bool  # the core has stopped reporting
    audible: bool
    note: str = ""  # from the source
    unit: UnitState = field(default_factory=UnitState)


@dataclass(frozen=True)
class Button:
    area: Area
    action: Action
    keys: tuple[str, ...] = ()
    focusable: bool = True


class Scene:
    """Text sizes are for 800×480; areas are in the screen's own pixels."""

    def __init__(
        self,
        layout: Layout,
        setup: Setup,
        memory: Memory,
        status: Status,
        view: View,
        moment: Moment,
        clock: WallClock,
    ) -> None:
        self.layout = layout
        self.setup = setup
        self.memory = memory
        self.status = status
        self.view = view
        self.moment = moment
        self.clock = clock
        self.vitals = Vitals(memory.vitals.t) if moment.stalled else memory.vitals
        self.items: list[Item] = []
        self.buttons: list[Button] = []

    @property
    def px_per_s(self) -> float:
        return float(self.view.preferences.sweep_mm_s) * self.layout.px_per_mm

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

    def hotspot(self, area: Area, action: Action) -> None:
        """A shortcut for fingers to something that a button also reaches."""
        self.buttons.append(Button(area, action, focusable=False))

    def key(self, area: Area, action: Action, *keys: str, colour: Colour = theme.KEY) -> None:
        """A blank button, for the caller to write on."""
        self.buttons.append(Button(area, action, keys))
        if area == self.view.focus:
            self.box(area, theme.WHITE)
            area = area.inset(self.layout.px(2.5), self.layout.px(2.5))
        self.box(area, colour)

    def button(
        self, area: Area, label: str, action: Action, *keys: str, on: bool = False, size: float = 16
    ) -> None:
        self.key(area, action, *keys, colour=theme.KEY_ON if on else theme.KEY)
        self.text(area.inset(self.layout.gap, 0), label, size, theme.WHITE, "centre")

    def tile(
        self, area: Area, caption: str, value: str, action: Action, *keys: str, on: bool = False
    ) -> None:
        """A button that shows a setting."""
        self.key(area, action, *keys, colour=theme.KEY_ON if on else theme.KEY)
        upper, lower = area.inset(self.layout.gap, max(area.h // 8 - 2 * self.layout.compact, 0)).rows(4, 5)
        self.text(upper, caption, 13, theme.WHITE if on else theme.DIM, "centre")
        self.text(lower, value, 19, theme.WHITE, "centre", bold=True)

    def page(self, area: Area, title: str, tools_px: int = 0) -> tuple[Area, Area]:
        """Draw a page's frame, title and close button. Returns the room for its tools, and for its body."""
        px, gap = self.layout.px, self.layout.gap
        self.box(area, theme.PANEL)
        head, body = area.inset(gap, gap).split_y(max(px(38), 30) + gap)
        rest, close = head.split_y(-gap)[0].split_x(-max(px(52), 36))
        name, tools = rest.split_x(rest.w - tools_px - gap)
        self.text(name.inset(gap, 0), title, 18, theme.WHITE, bold=True)
        self.button(close, "✕", self.view.back, size=18)
        return tools.split_x(-gap)[0], body
