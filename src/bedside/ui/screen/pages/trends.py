"""The measurements over time."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bedside.appliance.measurements import Measurement
from bedside.appliance.storage.trends import TREND_S
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pen import Floats
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import View

SPANS_S = (300, 1800, 2 * 3600, 8 * 3600, TREND_S)
_MOST_BINS = 600  # it divides every longer span
_MOST_CHARTS = 4


def draw(scene: Scene, area: Area) -> None:
    layout, view = scene.layout, scene.view
    rows = [row for row in scene.measurements if row.trend]
    pages = -(-len(rows) // _MOST_CHARTS)
    page, each = view.first_row.get("trends", 0) % pages, -(-len(rows) // pages)
    tools, body = scene.page(area, "Trends", layout.px(410 if pages > 1 else 380))
    places = tools.columns(*(2 + len(theme.span(s)) for s in SPANS_S), *[7] * (pages > 1), gap=layout.gap)
    for place, span_s in zip(places, SPANS_S, strict=False):
        on = span_s == view.trend_span_s
        scene.button(place, theme.span(span_s), partial(_choose, view, span_s), on=on, size=14)
    if pages > 1:
        scene.button(places[-1], f"{page + 1}/{pages} ▸", partial(_turn, view, page + 1), size=14)
    charts, axis = body.split_y(-layout.font_px(12) - layout.gap)
    rows = rows[page * each : (page + 1) * each]
    series = scene.memory.trends.last(view.trend_span_s, *(row.key for row in rows))
    for place, row in zip(charts.rows(*[1] * len(rows), gap=layout.gap), rows, strict=True):
        plot = chart(scene, place, row, series[row.key])
    axis = Area(plot.x, axis.y, plot.w, axis.h)
    scene.text(axis, f"−{theme.span(view.trend_span_s)}", 12, theme.DIM)
    scene.text(axis, "now", 12, theme.DIM, "right")


def chart(scene: Scene, area: Area, row: Measurement, values: Floats) -> Area:
    """One measurement's rows of a Series, with its limits as lines. Returns the plot."""
    layout, step = scene.layout, row.trend[2] if row.trend else 1
    limits = [getattr(scene.status.limits, key) for key in (row.limit_of("low"), row.limit_of("high")) if key]
    line_px = layout.font_px(12) + layout.px(2)
    scene.box(area, theme.BLACK)
    title, rest = area.inset(layout.gap, layout.px(3)).split_x(round(layout.font_px(14) * 3.2))
    numbers, plot = rest.split_x(round(layout.font_px(12) * 2.8))
    numbers = numbers.split_x(-layout.gap)[0]
    values = np.array([_thinned(each) for each in values])
    finite = values[np.isfinite(values)]
    known = [*([float(finite.min()), float(finite.max())] if finite.size else []), *limits] or [0]
    low = (math.ceil(round(min(known) / step, 3)) - 1) * step
    high = min((math.floor(round(max(known) / step, 3)) + 1) * step, row.valid[1])
    px_per_unit = plot.h / (high - low)
    scene.text(numbers.split_y(line_px)[0], f"{high:g}", 12, theme.DIM, "right")
    scene.text(numbers.split_y(-line_px)[1], f"{low:g}", 12, theme.DIM, "right")
    for part in plot.columns(1, 1, 1, 1):
        scene.box(part.split_x(1)[0], theme.RULE, rounded=False)
    for limit in limits:
        line = Area(plot.x, plot.y + round((high - limit) * px_per_unit), plot.w, 1)
        scene.box(line, theme.FAINT, rounded=False)
    ys, step_x = (high - values) * px_per_unit, (plot.w - layout.pen_px) / (values.shape[1] - 1)
    _title(scene, title, row, scene.lead_names if row.shape == "leads" and len(values) > 1 else ())
    if row.shape == "reading":
        _readings(scene, plot, step_x, ys, row.colour)
        return plot
    for place, each in reversed(list(enumerate(ys))):
        scene.curve(plot, 0, step_x, each, _lead_colour(row, place))
    return plot


def _lead_colour(row: Measurement, place: int) -> theme.Colour:
    return (row.colour, theme.WHITE, theme.FAINT)[min(place, 2)]


def _title(scene: Scene, area: Area, row: Measurement, lead_names: Sequence[str]) -> None:
    """With several leads, it names the first two in their colours."""
    if lead_names:
        area, legend = area.rows(1, 1)
        for place, (part, name) in enumerate(zip(legend.columns(1, 1), lead_names, strict=False)):
            scene.text(part, name, 11, _lead_colour(row, place))
    scene.text(area, row.label, 14, row.colour, bold=True)


def _readings(scene: Scene, plot: Area, step_x: float, ys: Floats, colour: theme.Colour) -> None:
    """Each is a bar over its parts, with a tick at every one. Nothing is known between two readings."""
    wide = scene.layout.px(4)
    for column in np.flatnonzero(np.isfinite(ys[0])).tolist():
        x = plot.x + min(max(round(column * step_x), wide), plot.w - wide - 1)
        marks = [plot.y + round(y) for y in ys[:, column]]
        scene.box(Area(x, min(marks), 1, max(marks) - min(marks)), colour, rounded=False)
        for y in marks:
            scene.box(Area(x - wide, y, 2 * wide + 1, scene.layout.px(2)), colour, rounded=False)


def _turn(view: View, page: int) -> None:
    view.first_row["trends"] = page


def _thinned(values: Floats) -> Floats:
    """The lowest and highest of each bin, so that a short episode still shows in a day's trend."""
    if len(values) <= _MOST_BINS:
        return values
    bins = values.reshape(_MOST_BINS, -1)
    return np.column_stack((np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1))).ravel()


def _choose(view: View, span_s: int) -> None:
    view.trend_span_s = span_s
