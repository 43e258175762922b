"""Which alarms are on for this patient. Switching one off is asked twice."""

from functools import partial

from bedside.appliance.alarms.rules import RULES, switchable
from bedside.appliance.commands import SwitchAlarm
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question, View
from bedside.ui.text.alarm_names import short_name

_COLUMNS = 4


def tile(scene: Scene, area: Area) -> None:
    """The way to this page."""
    scene.tile(
        area, "Alarms off", str(len(scene.status.alarms_off) or "None"), partial(scene.view.open, "switches")
    )


def draw(scene: Scene, area: Area) -> None:
    layout, view = scene.layout, scene.view
    body, foot = scene.page(area, "Alarms for this patient")[1].split_y(-layout.font_px(12) - layout.gap)
    scene.text(foot, "Lethal and technical alarms are always on.", 12, theme.DIM, "centre")
    names = switchable(scene.status.fitted, scene.status.alarms_off)
    columns = _COLUMNS + (len(names) > _COLUMNS**2)
    cells = body.grid(columns, -(-len(names) // columns), layout.gap)
    for cell, name in zip(cells, names, strict=False):
        off = name in scene.status.alarms_off
        action = partial(view.send, SwitchAlarm(name, off=False)) if off else partial(_ask, view, name)
        scene.key(cell, action, colour=theme.NOTICE if off else theme.KEY)
        upper, lower = cell.inset(layout.gap, cell.h // 8 if cell.h > 3 * layout.font_px(15) else 1).rows(
            1, 1
        )
        scene.text(
            upper, short_name(name, RULES[name].text), 15, theme.BLACK if off else theme.WHITE, "centre"
        )
        scene.text(lower, "OFF" if off else "On", 17, theme.BLACK if off else theme.DIM, "centre", bold=off)


def _ask(view: View, name: str) -> None:
    text = f"{RULES[name].text} will not show, sound or be logged until you switch it on, or the stay ends."
    view.ask(
        Question("Switch this alarm off?", [("Switch off", partial(view.send, SwitchAlarm(name)))], text)
    )
