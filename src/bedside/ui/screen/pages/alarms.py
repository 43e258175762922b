"""The log: episodes, newest first, and one step deeper the single alarms of one. Each row opens a strip."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from bedside.appliance.alarms.episodes import Alarm, Episode
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import AlarmSwitch, Priority
from bedside.appliance.storage.history import Strip
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Action, Page, Review, View
from bedside.ui.text.alarm_names import short_name
from bedside.ui.text.episodes import aftermath_of, detail_of, extent_of

_INTO_EVENT_S = 1.5  # a strip opens with the onset left of its middle
_LEAD_UP_S = 20.0  # an onset further back than this is not on the strip
_FILTERS: dict[Priority, tuple[str, Priority]] = {  # the key's label, and where a press leads
    "low": ("All", "high"),
    "high": ("*** only", "medium"),
    "medium": ("** and up", "low"),
}


@dataclass(frozen=True)
class _Row:
    t: float
    priority: Priority | None
    title: str
    detail: str = ""
    extent: str = ""
    live: bool = False
    action: Action | None = None


def draw(scene: Scene, area: Area) -> None:
    """What is going on now comes first."""
    view, log = scene.view, scene.memory.log
    rows = [_episode_row(scene, episode) for episode in log.episodes if episode.reaches(view.lowest)]
    rows += map(_switch_row, log.switches if view.lowest == "low" else ())
    corrections = scene.memory.qt_corrections if view.lowest == "low" else ()
    rows += (_Row(each.t, None, "T end set by staff", each.detail) for each in corrections)
    rows.sort(key=lambda row: (row.live and row.priority == "high", row.live, row.t), reverse=True)
    empty = "None of this priority" if log.episodes else "No alarms since admission"
    if not log.episodes and any(alarm.ended for alarm in scene.memory.annunciation.alarms):
        empty = "No record from before the restart"
    label, following = _FILTERS[view.lowest]
    key = _list(scene, area, "alarms", "Alarms", rows, empty, scene.layout.px(115))
    scene.button(key, label, partial(_filter, view, following), on=view.lowest != "low", size=15)


def draw_episode(scene: Scene, area: Area) -> None:
    episode = next(
        (each for each in scene.memory.log.episodes if each.gravest.episode == scene.view.episode), None
    )
    rows = [_alarm_row(scene, alarm) for alarm in episode.alarms] if episode else []
    title = short_name(episode.gravest.name, episode.gravest.text) if episode else "Episode"
    _list(scene, area, "episode", f"{title}: alarms", rows, "It is no longer kept", 0)


def open_episode(view: View, number: int) -> None:
    view.episode, view.first_row["episode"] = number, 0
    view.open("episode")


def _episode_row(scene: Scene, episode: Episode) -> _Row:
    alarm = episode.gravest
    count = f"{len(episode.alarms)} alarms" * (len(episode.alarms) > episode.times)
    detail = " · ".join(filter(None, (detail_of(episode), aftermath_of(episode) or count)))
    extent = "✓ " * alarm.acknowledged + extent_of(episode, scene.vitals.t)
    action = partial(_show, scene, alarm, whole=True)
    return _Row(episode.start, alarm.priority, alarm.text, detail, extent, episode.end is None, action)


def _alarm_row(scene: Scene, alarm: Alarm) -> _Row:
    extent = "✓ " * alarm.acknowledged + extent_of(Episode.of([alarm]), scene.vitals.t)
    action = partial(_show, scene, alarm, whole=False)
    return _Row(alarm.raised_t, alarm.priority, alarm.text, alarm.detail, extent, alarm.until is None, action)


def _switch_row(switch: AlarmSwitch) -> _Row:
    return _Row(switch.t, None, RULES[switch.name].text, f"alarm switched {'off' if switch.off else 'on'}")


def _show(scene: Scene, alarm: Alarm, *, whole: bool) -> None:
    onset_s = alarm.began if alarm.raised_t - alarm.began < _LEAD_UP_S else alarm.raised_t
    scene.view.show_strip(Review(Strip(), onset_s + _INTO_EVENT_S, alarm, whole))


def _filter(view: View, lowest: Priority) -> None:
    view.lowest, view.first_row["alarms"] = lowest, 0


def _list(
    scene: Scene, area: Area, page: Page, title: str, rows: Sequence[_Row], empty: str, key_px: int
) -> Area:
    """Returns the room for one more key in its head."""
    layout, view = scene.layout, scene.view
    shown = 4 if layout.compact else 5
    last = max(len(rows) - 1, 0) // shown * shown
    first = min(view.first_row.get(page, 0), last)
    count = f" {first // shown + 1}/{last // shown + 1}" if last else ""
    arrows_px = layout.px(125) if last else 0
    tools, body = scene.page(area, title + count, arrows_px + key_px)
    key, arrows = tools.split_x(key_px)
    if last:
        newer, older = arrows.split_x(layout.gap)[1].columns(1, 1, gap=layout.gap)
        scene.button(newer, "▲", partial(view.first_row.update, {page: max(first - shown, 0)}), "page up")
        scene.button(
            older, "▼", partial(view.first_row.update, {page: min(first + shown, last)}), "page down"
        )
    if not rows:
        scene.text(body, empty, 16, theme.DIM, "centre")
    for place, row in zip(body.rows(*[1] * shown, gap=layout.gap), rows[first:], strict=False):
        _draw_row(scene, place, row)
    return key


def _draw_row(scene: Scene, area: Area, row: _Row) -> None:
    """A live alarm's mark is filled, and an ended one's is hollow."""
    gap = scene.layout.gap
    if row.action:
        scene.key(area, row.action)
    mark, words, times = area.inset(gap, gap).columns(1.3, 7.6, 4.3, gap=2 * gap)
    if row.priority:
        colour = theme.ALARM[row.priority]
        (scene.box if row.live else scene.outline)(mark, colour)
        ink = theme.ON_ALARM[row.priority] if row.live else colour
        scene.text(mark, theme.MARKS[row.priority], 18, ink, "centre", bold=True)
    name, detail = words.rows(5, 4) if row.detail else (words, words)
    scene.text(name, row.title, 16, theme.WHITE if row.priority else theme.NOTICE, bold=True)
    scene.text(detail, row.detail, 13, theme.DIM)
    when, extent = times.rows(5, 4)
    scene.text(when, scene.clock.at(row.t), 15, theme.WHITE, "right")
    scene.text(extent, row.extent, 13, theme.WHITE if row.live else theme.DIM, "right", bold=row.live)
