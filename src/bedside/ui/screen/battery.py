"""The battery's symbol and level."""

from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene


def draw(scene: Scene, area: Area) -> None:
    layout, percent = scene.layout, scene.vitals.battery_pct
    alarms = [alarm for alarm in scene.memory.annunciation.alarms if alarm.name.startswith("battery_")]
    colour = theme.ALARM[alarms[0].priority] if alarms else theme.DIM
    high = max(layout.px(13), 8)
    symbol, words = area.split_x(2 * high)
    level = theme.ABSENT if percent is None else f"{percent}%"
    scene.text(words, level, 14, colour if alarms else theme.WHITE, "right")
    if scene.vitals.battery_charging:
        scene.text(symbol, "⚡", 18, theme.NOTICE, "centre")
    else:
        _cell(scene, Area(symbol.x, area.y + (area.h - high) // 2, symbol.w, high), percent, colour)


def _cell(scene: Scene, area: Area, percent: int | None, colour: theme.Colour) -> None:
    line = scene.layout.px(1.5)
    shell, cap = area.split_x(-line)[0].split_x(-2 * line)
    scene.box(shell, colour, rounded=False)
    scene.box(cap.inset(0, area.h // 3), colour, rounded=False)
    scene.box(inside := shell.inset(line, line), theme.PANEL, rounded=False)
    inside = inside.inset(1, 1)
    if percent:
        scene.box(inside.split_x(max(round(inside.w * percent / 100), 1))[0], colour, rounded=False)
