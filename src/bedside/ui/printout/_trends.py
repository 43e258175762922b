"""A summary's trends: a chart for each measurement that was made, under a bar of the episodes."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.events import Priority
from bedside.appliance.measurements import MEASUREMENTS, Measurement
from bedside.appliance.offline.summary import STEP_S, Blind, Line, Summary
from bedside.ui.printout.content import Clock
from bedside.ui.printout.frame import MARGIN
from bedside.ui.printout.page import BLUE, GREY, INK, RULE, Colour, Page, shortened
from bedside.ui.printout.paper import runs_of

LABELS_MM = 27.0
_BAR_MM = 5.0
_AXIS_MM = 6.0
_COLUMN_MM = 0.3  # finer than a printer shows
_READING_MM = 1.5  # of several within this, the last is drawn
_TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800)
_UNWATCHED: Colour = (0.87, 0.87, 0.87)
_RANGE: Colour = (0.55, 0.66, 0.85)
_LIMIT: Colour = (0.85, 0.45, 0.1)
_LEADS: tuple[Colour, ...] = (INK, BLUE, (0.1, 0.55, 0.2))
# The height tells the priority on a printer that has no colours.
PRIORITIES: dict[Priority, tuple[Colour, float]] = {
    "low": ((0.0, 0.6, 0.7), 0.3),
    "medium": ((0.85, 0.62, 0.0), 0.6),
    "high": ((0.85, 0.05, 0.1), 1.0),
}

_Across = Callable[[float], float]


def measured(summary: Summary) -> list[Measurement]:
    """In the order of the screen's tiles. The heart rate is always there, so that its absence shows."""
    keys = {"hr", *(line.key for line in summary.vitals.lines), *summary.vitals.readings}
    rows = [row for row in MEASUREMENTS.values() if row.key in keys]
    return sorted(rows, key=lambda row: (MEASUREMENTS[row.beside or row.key].place, bool(row.beside)))


def charted(summary: Summary) -> list[Measurement]:
    has_rate = Line("hr") in summary.vitals.lines
    return [row for row in measured(summary) if row.trend and not (row.stands_in_for and has_rate)]


def draw_trends(
    page: Page, top: float, height: float, summary: Summary, blind: Sequence[Blind], clock: Clock
) -> None:
    grid, rows = summary.vitals, charted(summary)
    left, right, bottom = MARGIN + LABELS_MM, page.width - MARGIN, top + height - _AXIS_MM

    def x(time: float) -> float:
        return left + (right - left) * min(max((time - grid.since) / (grid.to - grid.since), 0), 1)

    for each in blind:  # one too short to be seen gets a tick, since many of them would grey the whole chart
        width = x(each.to) - x(each.since)
        if width >= _COLUMN_MM:
            page.box((x(each.since), top), (width, bottom - top), _UNWATCHED)
        else:
            page.box((x(each.since), bottom - 0.8), (0.1, 0.8), GREY)
    every_s = next((s for s in _TICKS_S if (grid.to - grid.since) / s <= 12.5), _TICKS_S[-1])
    day = ""
    for time in clock.marks(grid.since, grid.to, every_s):
        page.line([(x(time), top), (x(time), bottom + 0.8)], 0.08, RULE)
        words = (
            clock.second(time) if every_s < 60 or (clock.elapsed and every_s < 600) else clock.minute(time)
        )
        page.text((min(x(time), right - 3), bottom + 2.9), words, 6, GREY, align="centre")
        if day != (day := clock.day(time)):
            page.text((min(x(time), right - 3), bottom + 5.2), day, 6, GREY, align="centre")
    page.text((MARGIN, top + 3.6), "Episodes", 7, bold=True)
    own = [each for each in summary.within() if each.episode.gravest.kind == "physiological"]
    for dated in sorted(own, key=lambda each: each.gravity, reverse=True):
        colour, share = PRIORITIES[dated.episode.gravest.priority]
        size = max(x(dated.to) - x(dated.since), 0.35), (_BAR_MM - 0.8) * share
        page.box((x(dated.since), top + _BAR_MM - 0.4 - size[1]), size, colour)
    weights = np.cumsum([0, *(1.7 if row.key == "hr" else 1 for row in rows)])
    edges = (top + _BAR_MM + weights / weights[-1] * (bottom - top - _BAR_MM)).tolist()
    for y in (top, *edges):
        page.line([(MARGIN, y), (right, y)], 0.15, RULE)
    for row, (above, below) in zip(rows, pairwise(edges), strict=True):
        _chart(page, row, summary, x, (above, below))


def _chart(page: Page, row: Measurement, summary: Summary, x: _Across, between: tuple[float, float]) -> None:
    grid, (top, bottom) = summary.vitals, between
    left, right = x(grid.since), x(grid.to)
    lines = {line: values for line, values in grid.lines.items() if line.key == row.key}
    readings = [(time, reading) for time, reading in grid.readings.get(row.key, ()) if time >= grid.since]
    numbers = [float(end(values)) for values in lines.values() for end in (np.nanmin, np.nanmax)]
    numbers += (getattr(reading, part.key) for _, reading in readings for part in row.parts)
    assert row.trend
    usual_low, usual_high, step = row.trend
    low = math.floor(min(usual_low, *numbers, usual_low) / step + 1e-4) * step
    high = math.ceil(max(usual_high, *numbers, usual_high) / step - 1e-4) * step

    def y(value: float) -> float:
        return bottom - 1 - (bottom - top - 2) * (value - low) / (high - low)

    page.text((MARGIN, top + 3.2), f"{row.label} {row.unit}", 7, bold=True)
    for value, at in ((high, top + 2.4), (low, bottom - 0.6)):
        page.text((left - 0.8, at), row.text(value), 5.5, GREY, align="right")
    limits = (summary.limits.get(row.limit_of(side) or "") for side in ("low", "high"))
    for limit in (limit for limit in limits if limit is not None and low <= limit <= high):
        page.line([(left, y(limit)), (right, y(limit))], 0.15, _LIMIT, dashed=True)
    for line, values in sorted(lines.items(), key=lambda item: item[0].lead or 0):
        colour = _LEADS[(line.lead or 0) % len(_LEADS)]
        _draw_line(page, _columns(values, grid.first, right - left), x, y, colour, has_range=len(lines) == 1)
        if line.lead is not None:
            name = summary.leads[line.lead] if line.lead < len(summary.leads) else str(line.lead + 1)
            page.text((MARGIN + 6 * line.lead, top + 5.8), shortened(name, 5.8, 5.5), 5.5, colour, bold=True)
    for time, reading in {x(time) // _READING_MM: (time, each) for time, each in readings}.values():
        levels = [y(getattr(reading, part.key)) for part in row.parts]
        page.line([(x(time), min(levels)), (x(time), max(levels))], 0.2)
        for level in levels:
            page.line([(x(time) - 0.6, level), (x(time) + 0.6, level)], 0.2)
    if row.shape == "number":
        inner = (
            slice(1, -1) if grid.steps > 2 else slice(None)
        )  # the steps at both ends may have barely begun
        known = sum(float(np.mean(~np.isnan(values[1, inner]))) for values in lines.values())
        if known < 0.995:
            page.text((MARGIN, top + 5.8), f"known {max(known, 0.01 * bool(known)):.0%}", 5.5, GREY)


def _columns(values: NDArray[np.float32], first: float, width: float) -> NDArray[np.float64]:
    """[time or lowest or middle or highest, column]. A short event keeps its extreme on any axis."""
    size = math.ceil(values.shape[1] * _COLUMN_MM / width)
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % size)), constant_values=np.nan)
    low, middle, high = padded.reshape(3, -1, size)
    counts = (~np.isnan(middle)).sum(axis=1)
    medians = np.sort(middle, axis=1)[np.arange(len(counts)), np.maximum(counts - 1, 0) // 2]
    times = first + (np.arange(len(counts)) + 0.5) * size * STEP_S
    return np.array([times, np.fmin.reduce(low, axis=1), medians, np.fmax.reduce(high, axis=1)])


def _draw_line(
    page: Page, columns: NDArray[np.float64], x: _Across, y: _Across, colour: Colour, *, has_range: bool
) -> None:
    half_s = (columns[0, 1] - columns[0, 0]) / 2 if columns.shape[1] > 1 else STEP_S / 2
    for time, low, _, high in columns.T.tolist() if has_range else ():
        if high > low:
            size = x(time + half_s) - x(time - half_s), y(low) - y(high)
            page.box((x(time - half_s), y(high)), size, _RANGE)
    for start, stop in runs_of(~np.isnan(columns[2])):
        times, middles = columns[0, start:stop].tolist(), columns[2, start:stop].tolist()
        times, middles = [times[0] - half_s, *times, times[-1] + half_s], [middles[0], *middles, middles[-1]]
        page.line(zip(map(x, times), map(y, middles), strict=True), 0.22, colour)
