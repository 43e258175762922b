"""What the parts of the screen read from, and add their items and buttons to."""

import msgspec

from bedside.appliance.events import Priority, Status, Vitals
from bedside.appliance.measurements import Measurement, on_screen
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Setup
from bedside.appliance.supervisor.unit_messages import UnitState
from bedside.ui.screen import theme
from bedside.ui.screen.canvas import Button, Canvas
from bedside.ui.screen.items import Item
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.theme import Colour
from bedside.ui.screen.view import Action, View
from bedside.ui.screen.wall_clock import WallClock


class Moment(msgspec.Struct, frozen=True):
    """All that depends on the time, coarse enough to stay the same over most frames."""

    clock: str
    lit: frozenset[Priority]  # those in the bright half of their flash
    turn: int  # of the messages
    self_test: bool
    stalled: bool  # the core has stopped reporting
    audible: bool
    note: str = ""  # from the source
    unit: UnitState = UnitState()


class Scene(Canvas):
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
        super().__init__(layout)
        self.setup = setup
        self.memory = memory
        self.status = status
        self.view = view
        self.moment = moment
        self.clock = clock
        self.beat_mark: Item | None = None  # shown at each beat, without a new scene
        self.vitals = Vitals(memory.vitals.t) if moment.stalled else memory.vitals

    @property
    def lead_names(self) -> list[str]:
        return [self.setup.info.channels[lead].name for lead in self.setup.info.leads]

    @property
    def measurements(self) -> list[Measurement]:
        return on_screen(self.status.fitted, ecg=bool(self.setup.info.leads))

    @property
    def px_per_s(self) -> float:
        return float(self.view.preferences.sweep_mm_s) * self.layout.px_per_mm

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
