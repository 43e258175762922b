"""The row of keys along the bottom."""

from functools import partial

from bedside.appliance.commands import Acknowledge, PauseAudio
from bedside.ui.screen import theme
from bedside.ui.screen.items import Bell
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Action, Page, Review

# Page, symbol, label, key.
_PAGES: tuple[tuple[Page, str, str, str], ...] = (
    ("alarms", "⚠", "Alarms", "e"),
    ("limits", "⇅", "Limits", "l"),
    ("qt", "↔", "QT", "q"),
    ("trends", "↗", "Trends", "t"),
    ("spectrum", "▦", "Spectrum", "s"),
    ("menu", "☰", "Menu", "m"),
)


def draw(scene: Scene) -> None:
    view, layout, due = scene.view, scene.layout, scene.memory.annunciation
    bar = layout.soft_keys.inset(layout.gap, 0).split_y(-layout.gap)[0]
    acknowledge, pause, freeze, *others = bar.columns(
        1.65, 1.5, 1, 1, 0.95, 0.8, 1, 1.25, 0.9, gap=layout.gap
    )
    waiting = any(not alarm.acknowledged for alarm in due.alarms)
    _key(scene, acknowledge, "✓", "Acknowledge", "a", partial(view.send, Acknowledge()), waiting)
    paused = due.paused_until is not None
    label = "End pause" if paused else "Pause audio"
    _key(scene, pause, "", label, "p", partial(view.send, PauseAudio(not paused)), paused)
    frozen = view.page == "review" and view.review.alarm is None
    toggle = partial(view.open, "main") if frozen else partial(_freeze, scene)
    _key(scene, freeze, "❄", "Freeze", "f", toggle, frozen)
    for area, (page, symbol, label, key) in zip(others, _PAGES, strict=True):
        on = view.page == page
        _key(scene, area, symbol, label, key, partial(view.open, "main" if on else page), on)


def _freeze(scene: Scene) -> None:
    history = scene.memory.history
    scene.view.show_strip(Review(history, history.end_s))


def _key(scene: Scene, area: Area, symbol: str, label: str, key: str, action: Action, on: bool) -> None:
    layout = scene.layout
    scene.key(area, action, key, colour=theme.KEY_ON if on else theme.KEY)
    upper, lower = area.inset(layout.px(3), layout.px(4)).rows(5, 4)
    if symbol:
        scene.text(upper, symbol, 23, theme.WHITE, "centre")
    else:
        scene.items.append(Bell(upper.inset(0, layout.px(2)), theme.WHITE))
    scene.text(lower, label, 14, theme.WHITE, "centre")
    if not layout.compact:
        hint = upper.inset(layout.px(4), 0).split_y(layout.px(14))[0]
        scene.text(hint, key.upper(), 10, theme.DIM if on else theme.FAINT, "right")
