"""A strip on ECG paper, with all its 32 seconds in small below to scroll by."""

import math
from functools import partial

from bedside.appliance.alarms.episodes import Episode
from bedside.appliance.events import Trace
from bedside.appliance.storage.history import HISTORY_S, Strip
from bedside.drivers.source import ChannelKind
from bedside.ui.screen import lanes, theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import alarms
from bedside.ui.screen.scale import Scale, fill, fit_slow_wave
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Review
from bedside.ui.text.alarm_names import short_name
from bedside.ui.text.episodes import detail_of, extent_of

_SQUARE_MM = 5
_STEP = 0.4  # of the width, for a key press
# The wave that explains these alarms over the whole strip.
_OVERVIEWS: dict[str, ChannelKind] = {
    "apnoea": "resp",
    "resp_low": "resp",
    "resp_high": "resp",
    "no_pulse": "pleth",
}


def draw(scene: Scene, area: Area) -> None:
    layout, review = scene.layout, scene.view.review
    tools, body = _head(scene, area)
    if not review.strip.traces:
        scene.text(body, "No strip is kept for this alarm", 16, theme.DIM, "centre")
        return
    paper, overview = body.split_y(-layout.px(40))
    px_per_s = scene.px_per_s
    width_s, end_s = (paper.w - layout.gutter) / px_per_s, review.strip.end_s
    earliest_s = min((t.start / t.points_per_s for t in review.strip.traces.values()), default=0.0)
    start_s = min(max(review.centre_s - width_s / 2, earliest_s), end_s - width_s)
    for place, label, key, way in zip(
        tools.columns(1, 1, gap=layout.gap), "◀▶", ("left", "right"), (-1, 1), strict=True
    ):
        scene.button(place, label, partial(_centre, review, start_s + width_s * (0.5 + way * _STEP)), key)
    _paper(scene, paper.split_y(-layout.gap)[0], start_s, px_per_s)
    _overview(scene, overview, start_s, width_s)


def _head(scene: Scene, area: Area) -> tuple[Area, Area]:
    """Returns the room for the scroll keys, and for the strip."""
    layout, review, log = scene.layout, scene.view.review, scene.memory.log
    arrows_px = layout.px(120)
    if not (alarm := review.alarm):
        return scene.page(area, f"Frozen at {scene.clock.at(review.strip.end_s)}", arrows_px)
    review.strip = log.strip(alarm.name, alarm.raised_t) or review.strip  # it may still be growing
    members = [entry.alarm for entry in log.entries if entry.alarm.episode == alarm.episode]
    if not review.whole:
        members = [each for each in members if (each.name, each.raised_t) == (alarm.name, alarm.raised_t)]
    episode = Episode.of(members or [alarm])
    key_px = layout.px(115) * (len(members) > 1)
    name = short_name(alarm.name, alarm.text) if layout.compact or key_px else alarm.text
    tools, body = scene.page(area, f"{theme.MARKS[alarm.priority]} {name}", arrows_px + key_px)
    key, tools = tools.split_x(key_px)
    if key_px:
        deeper = partial(alarms.open_episode, scene.view, alarm.episode)
        scene.button(key.split_x(-layout.gap)[0], f"{len(members)} alarms", deeper, size=15)
    line, body = body.split_y(layout.font_px(14) + layout.gap)
    facts = (scene.clock.at(episode.start), detail_of(episode), extent_of(episode, scene.vitals.t))
    scene.text(line.split_y(-layout.px(3))[0], " · ".join(filter(None, facts)), 14, theme.WHITE)
    return tools, body


def _centre(review: Review, t: float) -> None:
    review.centre_s = t


def _paper(scene: Scene, area: Area, start_s: float, px_per_s: float) -> None:
    layout, review, preferences = scene.layout, scene.view.review, scene.view.preferences
    scene.box(area, theme.BLACK)
    line_px = layout.font_px(14) + layout.px(3)
    letters, rest = area.split_y(line_px)
    rest, axis = rest.split_y(-line_px)
    sheet = rest.split_x(layout.gutter)[1]
    _squares(scene, sheet)

    def x_of(t: float) -> int:
        return sheet.x + round((t - start_s) * px_per_s)

    zero_s = review.alarm.raised_t if review.alarm else review.strip.end_s
    every_s = math.ceil(layout.px(70) / px_per_s)
    for second in range(-HISTORY_S // every_s * every_s, HISTORY_S, every_s):
        label = Area(x_of(zero_s + second) - 2 * line_px, axis.y, 4 * line_px, axis.h)
        if sheet.x <= x_of(zero_s + second) <= sheet.right - line_px:
            scene.text(label, f"{theme.signed(second)} s", 11, theme.DIM, "centre")
    if review.alarm and sheet.x <= x_of(zero_s) < sheet.right:
        line = Area(x_of(zero_s), sheet.y, layout.px(2), sheet.h)
        scene.box(line, theme.ALARM[review.alarm.priority], rounded=False)
    for beat in review.strip.labels:
        if sheet.x <= x_of(beat.t) < sheet.right - line_px // 2:
            scene.items.append(lanes.letter(layout, letters, x_of(beat.t), beat))
    pulses = (x for x in map(x_of, review.strip.pulses_s) if sheet.x <= x < sheet.right)
    scene.items += [lanes.pacing_mark(layout, letters, x) for x in pulses]
    for channel, row in lanes.rows_of(scene, rest, leads=1 if layout.compact else None):
        if trace := review.strip.traces.get(channel):
            gutter, plot = row.split_x(layout.gutter)
            seen = _part(trace, start_s, start_s + plot.w / px_per_s)
            scale = lanes.scale_of(scene, Strip({channel: seen}), channel, plot.h, preferences.gain_mm_mv)
            described, (name, bar) = scene.setup.info.channels[channel], gutter.split_y(line_px)
            scene.text(name, described.name, 12, lanes.colour_of(scene, channel), "centre", bold=True)
            if described.kind == "ecg":
                lanes.marker(scene, bar, scale)
            _trace(scene, plot, seen, start_s, px_per_s, scale, 0.85)


def _squares(scene: Scene, sheet: Area) -> None:
    step_px = _SQUARE_MM * scene.layout.px_per_mm
    for i in range(math.ceil(sheet.w / step_px)):
        scene.box(Area(sheet.x + round(i * step_px), sheet.y, 1, sheet.h), theme.RULE, rounded=False)
    for i in range(math.ceil(sheet.h / step_px)):
        scene.box(Area(sheet.x, sheet.y + round(i * step_px), sheet.w, 1), theme.RULE, rounded=False)


def _overview(scene: Scene, area: Area, start_s: float, width_s: float) -> None:
    review, info = scene.view.review, scene.setup.info
    kind = _OVERVIEWS.get(review.alarm.name) if review.alarm else None
    slow = info.place_of(kind) if kind else None
    channel = scene.view.preferences.traces[0] if slow is None else slow
    first_s, px_per_s = review.strip.end_s - HISTORY_S, area.w / HISTORY_S
    scene.box(area, theme.BLACK)
    x = area.x + round((start_s - first_s) * px_per_s)
    scene.box(Area(x, area.y, round(width_s * px_per_s), area.h), theme.KEY_ON)
    if review.alarm:
        x = min(area.x + round((review.alarm.raised_t - first_s) * px_per_s), area.right - scene.layout.px(2))
        scene.box(Area(x, area.y, scene.layout.px(2), area.h), theme.ALARM[review.alarm.priority], False)
    if trace := review.strip.traces.get(channel):
        _trace(
            scene,
            area,
            trace,
            first_s,
            px_per_s,
            fill(trace.points, area.h) if channel in info.leads else fit_slow_wave(area.h),
            0.5,
        )
    for second, spot in enumerate(area.columns(*[1] * HISTORY_S)):
        scene.hotspot(spot, partial(_centre, review, first_s + second + 0.5))


def _part(trace: Trace, start_s: float, stop_s: float) -> Trace:
    a, b = (max(math.floor(t * trace.points_per_s) - trace.start, 0) for t in (start_s, stop_s))
    return Trace(trace.channel, trace.start + a, trace.points_per_s, trace.points[a : b + 2])


def _trace(
    scene: Scene, area: Area, trace: Trace, start_s: float, px_per_s: float, scale: Scale, weight: float
) -> None:
    first_x = (trace.start / trace.points_per_s - start_s) * px_per_s
    ys, colour = scale.rows(trace.points, area.h), lanes.colour_of(scene, trace.channel)
    scene.curve(area, first_x, px_per_s / trace.points_per_s, ys, colour, weight)
