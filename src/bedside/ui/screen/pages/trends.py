"""Heart rate, QTc and temperature over time."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bedside.appliance.storage.trends import TREND_S
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pen import Floats
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import View

SPANS_S = (300, 1800, 2 * 3600, 8 * 3600, TREND_S)
_MOST_BINS = 600  # it divides every longer span


def draw(scene: Scene, area: Area) -> None:
    layout, view, limits = scene.layout, scene.view, scene.status.limits
    tools, body = scene.page(area, "Trends", layout.px(380))
    for place, span_s in zip(tools.columns(*[1] * len(SPANS_S), gap=layout.gap), SPANS_S, strict=True):
        on = span_s == view.trend_span_s
        scene.button(place, theme.span(span_s), partial(_choose, view, span_s), on=on, size=14)
    series = scene.memory.trends.last(view.trend_span_s)
    charts, axis = body.split_y(-layout.font_px(12) - layout.gap)
    rate, qtc, temperature = charts.rows(4, 3, 3, gap=layout.gap)
    chart(scene, rate, "HR", series.hr, theme.ECG, (limits.hr_low, limits.hr_high), 10)
    chart(scene, qtc, "QTc", series.qtc_ms, theme.QT, (limits.qtc_high_ms,), 20)
    plot = chart(
        scene, temperature, "Temp", series.temp_c, theme.TEMP, (limits.temp_low_c, limits.temp_high_c), 1
    )
    axis = Area(plot.x, axis.y, plot.w, axis.h)
    scene.text(axis, f"−{theme.span(view.trend_span_s)}", 12, theme.DIM)
    scene.text(axis, "now", 12, theme.DIM, "right")


def chart(
    scene: Scene,
    area: Area,
    name: str,
    values: Floats,
    colour: theme.Colour,
    limits: Sequence[float],
    step: float,
) -> Area:
    """One trend, with its limits as lines, on an axis that ends at multiples of `step`. Returns the plot."""
    layout = scene.layout
    line_px = layout.font_px(12) + layout.px(2)
    scene.box(area, theme.BLACK)
    title, rest = area.inset(layout.gap, layout.px(3)).split_x(round(layout.font_px(14) * 3.2))
    numbers, plot = rest.split_x(round(layout.font_px(12) * 2.6))
    numbers = numbers.split_x(-layout.gap)[0]
    values = _thinned(values)
    known = [*values[np.isfinite(values)].tolist(), *limits]
    low, high = (math.ceil(min(known) / step) - 1) * step, (math.floor(max(known) / step) + 1) * step
    px_per_unit = plot.h / (high - low)
    scene.text(title, name, 14, colour, bold=True)
    scene.text(numbers.split_y(line_px)[0], f"{high:g}", 12, theme.DIM, "right")
    scene.text(numbers.split_y(-line_px)[1], f"{low:g}", 12, theme.DIM, "right")
    for part in plot.columns(1, 1, 1, 1):
        scene.box(part.split_x(1)[0], theme.RULE, rounded=False)
    for limit in limits:
        line = Area(plot.x, plot.y + round((high - limit) * px_per_unit), plot.w, 1)
        scene.box(line, theme.FAINT, rounded=False)
    step_x = (plot.w - layout.pen_px) / (len(values) - 1)
    scene.curve(plot, 0, step_x, (high - values) * px_per_unit, colour)
    return plot


def _thinned(values: Floats) -> Floats:
    """The lowest and highest of each bin, so that a short episode still shows in a day's trend."""
    if len(values) <= _MOST_BINS:
        return values
    bins = values.reshape(_MOST_BINS, -1)
    return np.column_stack((np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1))).ravel()


def _choose(view: View, span_s: int) -> None:
    view.trend_span_s = span_s
