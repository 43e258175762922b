"""The battery's symbol and level."""

from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene


def draw(scene: Scene, area: Area) -> None:
    layout, percent = scene.layout, scene.vitals.battery_pct
    alarms = [alarm for alarm in scene.memory.annunciation.alarms if alarm.name.startswith("battery_")]
    colour = theme.ALARM[alarms[0].priority] if alarms else theme.DIM
    line, high = layout.px(1.5), max(layout.px(13), 9)
    symbol, words = area.split_x(2 * high)
    shell, cap = Area(symbol.x, area.y + (area.h - high) // 2, symbol.w - line, high).split_x(-2 * line)
    scene.box(shell, colour, rounded=False)
    scene.box(cap.inset(0, high // 3), colour, rounded=False)
    scene.box(inside := shell.inset(line, line), theme.PANEL, rounded=False)
    inside = inside.inset(1, 1)
    if percent:
        scene.box(inside.split_x(max(round(inside.w * percent / 100), 1))[0], colour, rounded=False)
    level = theme.ABSENT if percent is None else f"{'⚡' * bool(scene.vitals.battery_charging)}{percent}%"
    scene.text(words, level, 14, colour if alarms else theme.WHITE, "right")
