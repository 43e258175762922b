"""The thin bar under the banner: alarms that have ended and await an answer, and those that are off."""

from functools import partial

from bedside.appliance.alarms.rules import RULES
from bedside.ui.screen import attention, fonts, theme
from bedside.ui.screen.items import Bell
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.text.alarm_names import short_name

_SIZE = 14


def draw(scene: Scene, area: Area) -> Area:
    """Returns the room that is left below it."""
    layout, off = scene.layout, scene.status.alarms_off
    ended = attention.places(scene.memory.annunciation).ended
    if scene.moment.stalled or not (ended or off):
        return area
    bar, rest = area.split_y(layout.font_px(_SIZE) + layout.px(10))
    bar = bar.split_x(-layout.gap)[0].split_y(-layout.px(2))[0]
    cells = bar.columns(*[1] * (bool(ended) + bool(off)), gap=layout.gap)
    if ended:
        scene.outline(cells[0], (theme.ALARM if "high" in scene.moment.lit else theme.ALARM_UNLIT)["high"])
        scene.hotspot(cells[0], partial(scene.view.open, "alarms"))
        _names(scene, cells[0], "Ended", [(alarm.name, alarm.text) for alarm in ended], theme.WHITE)
    if off:
        bell, words = cells[-1].split_x(bar.h + layout.gap)
        scene.box(cells[-1], theme.KEY)
        scene.items.append(Bell(bell.inset(0, 1), theme.NOTICE))
        scene.hotspot(cells[-1], partial(scene.view.open, "switches"))
        _names(scene, words, "Off", [(name, RULES[name].text) for name in off], theme.NOTICE)
    return rest


def _names(scene: Scene, area: Area, title: str, alarms: list[tuple[str, str]], ink: theme.Colour) -> None:
    """All of them where they fit, in full or in short; otherwise each in its turn."""
    area, size_px = area.inset(scene.layout.gap, 0), scene.layout.font_px(_SIZE)
    shorts, place = [short_name(*alarm) for alarm in alarms], scene.moment.turn % len(alarms)
    texts = (f"{title}: {', '.join(names)}" for names in ([text for _, text in alarms], shorts))
    in_turn = f"{title}: {shorts[place]}  {place + 1}/{len(alarms)}"
    text = next((text for text in texts if fonts.width_px(text, size_px, bold=True) <= area.w), in_turn)
    scene.text(area, text, _SIZE, ink, bold=True)
