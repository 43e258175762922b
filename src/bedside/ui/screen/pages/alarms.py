"""The list of alarms, newest first. Each row opens its strip."""

from functools import partial

from bedside.appliance.storage.alarm_log import Entry
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Review, View

_ROWS = 5
_LEAD_UP_S = 2.0  # a strip opens on what led to the alarm


def draw(scene: Scene, area: Area) -> None:
    layout, view, entries = scene.layout, scene.view, scene.memory.log.entries[::-1]
    last = max(len(entries) - 1, 0) // _ROWS * _ROWS
    first = min(view.first_alarm, last)
    count = f" · {first + 1}–{min(first + _ROWS, len(entries))} of {len(entries)}" if last else ""
    tools, body = scene.page(area, "Alarms" + count, layout.px(140))
    if last:
        newer, older = tools.columns(1, 1, gap=layout.gap)
        scene.button(newer, "▲", partial(_turn, view, max(first - _ROWS, 0)), "page up")
        scene.button(older, "▼", partial(_turn, view, min(first + _ROWS, last)), "page down")
    if not entries:
        scene.text(body, "No alarms since admission", 16, theme.DIM, "centre")
    for row, entry in zip(body.rows(*[1] * _ROWS, gap=layout.gap), entries[first:], strict=False):
        _row(scene, row, entry)


def _turn(view: View, first: int) -> None:
    view.first_alarm = first


def _row(scene: Scene, area: Area, entry: Entry) -> None:
    alarm, gap = entry.raised, scene.layout.gap
    scene.key(area, lambda: scene.view.show_strip(Review(entry.strip, alarm.t - _LEAD_UP_S, alarm)))
    mark, words, times, arrow = area.inset(gap, gap).columns(1.4, 7.5, 4, 0.6, gap=2 * gap)
    scene.box(mark, theme.ALARM[alarm.priority])
    scene.text(mark, theme.MARKS[alarm.priority], 18, theme.ON_ALARM[alarm.priority], "centre", bold=True)
    name, detail = words.rows(5, 4) if alarm.detail else (words, words)
    scene.text(name, alarm.text, 16, theme.WHITE, bold=True)
    scene.text(detail, alarm.detail, 12, theme.DIM)
    when, state = times.rows(5, 4)
    scene.text(when, f"{theme.span(scene.vitals.t - alarm.t)} ago", 14, theme.WHITE, "right")
    tick = "✓ " if entry.acknowledged else ""
    if entry.cleared_t is None:
        scene.text(state, f"{tick}active", 12, theme.WHITE, "right", bold=True)
    else:
        scene.text(state, f"{tick}lasted {theme.span(entry.cleared_t - alarm.t)}", 12, theme.DIM, "right")
    scene.text(arrow, "›", 24, theme.DIM, "centre")
