"""A summary's table: a column for each hour, and a row for each measurement that was made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.measurements import Measurement
from bedside.appliance.offline.summary import Blind, Summary
from bedside.ui.printout._trends import LABELS_MM, measured
from bedside.ui.printout.content import HOUR_S, Clock
from bedside.ui.printout.frame import MARGIN
from bedside.ui.printout.page import GREY, INK, Page, shortened, width_of

MOST_COLUMNS = 25  # a day that does not begin on the hour
ROW_MM = 2.9
NONE = "–"

_SIZE_PT = 6.2
_WIDEST_MM = 16.0
_NARROW_MM = 8.5
_STRIPE = (0.95, 0.95, 0.96)
_HOURS_IN_COLUMN = (1, 2, 3, 4, 6, 8, 12, 24, 48, 168)
# The extreme that matters, and that the median of an hour hides.
_EXTREMES = {"hr": ("highest", "lowest"), "spo2": ("lowest",), "pvc_per_min": ("highest",)}
_BEATS = {"Beats": "NSVFQ", "  ventricular": "V", "  supraventricular": "S"}

_Cell = Callable[[float, float], str]


@dataclass(frozen=True)
class Table:
    title: str
    edges: list[float]
    rows: list[tuple[str, list[str]]]

    @property
    def height(self) -> float:
        return (len(self.rows) + 1) * ROW_MM + 1

    def draw(self, page: Page, top: float, clock: Clock) -> None:
        left, right = MARGIN + LABELS_MM, page.width - MARGIN
        width = min((right - left) / (len(self.edges) - 1), _WIDEST_MM)
        heads = [clock.minute(edge) for edge in self.edges[:-1]]
        heads = [head.removesuffix(":00") if width < _NARROW_MM else head for head in heads]
        for place, (label, cells) in enumerate([(self.title, heads), *self.rows]):
            y, is_head = top + place * ROW_MM, place == 0
            if place % 2:
                page.box((MARGIN, y), (LABELS_MM + width * len(cells), ROW_MM), _STRIPE)
            is_minor = label.startswith(" ")
            words = shortened(label, LABELS_MM - 2, _SIZE_PT, not is_minor)
            page.text((MARGIN + 2 * is_minor, y + 2.2), words, _SIZE_PT, bold=not is_minor)
            for column, cell in enumerate(cells):
                size_pt = min(_SIZE_PT, (width - 0.7) / max(width_of(cell, 1, is_head), 1e-3))
                at, colour = (left + (column + 1) * width - 0.3, y + 2.2), GREY if cell == NONE else INK
                page.text(at, cell, size_pt, colour, bold=is_head, align="right")


def whole_table(summary: Summary, blind: Sequence[Blind], clock: Clock) -> Table:
    """By the hour if a page is wide enough for that, and else by several."""
    for hours in _HOURS_IN_COLUMN:
        if len(edges := _edges(summary, clock, hours)) <= MOST_COLUMNS + 1:
            break
    return _table("Hour from" if hours == 1 else f"{hours} hours from", edges, summary, blind)


def daily_tables(summary: Summary, blind: Sequence[Blind], clock: Clock) -> list[Table]:
    """Every hour of a period that is too long for one table; none for a shorter one."""
    edges = _edges(summary, clock, 1)
    days = (edges[i : i + 25] for i in range(0, len(edges) - 1, 24) if len(edges) > MOST_COLUMNS + 1)
    return [_table(f"{clock.day(day[0])} from".strip(), day, summary, blind) for day in days]


def _edges(summary: Summary, clock: Clock, hours: int) -> list[float]:
    since, to = summary.vitals.since, summary.vitals.to
    return [since, *clock.marks(since, to - 1, hours * HOUR_S), to]


def _table(title: str, edges: list[float], summary: Summary, blind: Sequence[Blind]) -> Table:
    cells = [cell for row in measured(summary) for cell in _cells_of(row, summary)]
    cells += _counts(summary, blind)
    return Table(title, edges, [(label, [cell(*hour) for hour in pairwise(edges)]) for label, cell in cells])


def _cells_of(row: Measurement, summary: Summary) -> Iterator[tuple[str, _Cell]]:
    grid = summary.vitals

    def statistic(values: NDArray[np.float32], which: str) -> _Cell:
        def cell(since: float, to: float) -> str:
            steps = values[("lowest", "median", "highest").index(which), grid.between(since, to)]
            if not len(known := np.sort(steps[~np.isnan(steps)])):
                return NONE
            return row.text(
                float(known[{"lowest": 0, "median": (len(known) - 1) // 2, "highest": -1}[which]])
            )

        return cell

    def last_reading(part: str) -> _Cell:
        def cell(since: float, to: float) -> str:
            taken = [r for time, r in grid.readings[row.key] if since <= time < to + (to == grid.to)]
            return row.text(getattr(taken[-1], part)) if taken else NONE

        return cell

    for part in row.parts:
        yield f"{row.label} {part.key} {row.unit}", last_reading(part.key)
    lines = sorted((line for line in grid.lines if line.key == row.key), key=lambda line: line.lead or 0)
    for line in lines:
        lead = "" if line.lead is None else (*summary.leads[line.lead :], str(line.lead + 1))[0]
        yield " ".join(filter(None, (row.label, lead, row.unit))), statistic(grid.lines[line], "median")
        for which in _EXTREMES.get(row.key, ()):
            yield f"  {which}", statistic(grid.lines[line], which)
    if not (lines or row.parts):
        yield f"{row.label} {row.unit}", lambda _since, _to: NONE


def _counts(summary: Summary, blind: Sequence[Blind]) -> Iterator[tuple[str, _Cell]]:
    grid = summary.vitals
    starts = [max(e.since, grid.since) for e in summary.within() if e.episode.gravest.kind == "physiological"]

    def if_heard(count: Callable[[float, float], int]) -> _Cell:
        """A nought would claim that somebody had looked."""

        def cell(since: float, to: float) -> str:
            number = count(since, to)
            return str(number) if number or lost_s(since, to) < to - since - 1 else NONE

        return cell

    def lost_s(since: float, to: float) -> float:
        return sum(max(min(each.to, to) - max(each.since, since), 0) for each in blind)

    def beats(labels: str) -> _Cell:
        counts = [steps for label, steps in grid.beats.items() if label in labels]
        return if_heard(lambda since, to: sum(int(steps[grid.between(since, to)].sum()) for steps in counts))

    def minutes(since: float, to: float) -> str:
        return "<1" if 0 < (seconds := lost_s(since, to)) < 60 else str(round(seconds) // 60)

    for label, labels in _BEATS.items() if grid.beats else ():
        yield label, beats(labels)
    begun, known_from = (
        if_heard(lambda a, b: sum(a <= start < b for start in starts)),
        summary.episodes_from or 0,
    )
    yield "Episodes begun", lambda since, to: "?" if since < known_from else begun(since, to)
    yield "Not monitored, min", minutes
