"""The averaged beats, with the marks that the intervals come from."""

import math

import msgspec
import numpy as np

from bedside.appliance.offline.diagnostic_ecg import Measurements
from bedside.ui.printout.page import BLUE, GREY, RIGHT, Page, shortened
from bedside.ui.printout.paper import MM_PER_MV, MM_PER_S, PULSE_ROOM, Paper

_COLUMNS, _MOST = 4, 12
_CELL_WIDTH, _CELL_HEIGHT = 30, 38
WIDTH = PULSE_ROOM + _COLUMNS * _CELL_WIDTH
_SHOWN_S = (0.05, 1.15)  # of the 1.28 s


def draw_averages(page: Page, top: float, found: Measurements) -> float:
    """Returns where they end."""
    if not (averages := found.averages):
        return top
    names = list(averages)[:_MOST]
    rows = 3 if len(names) > _COLUMNS else 1
    columns = math.ceil(len(names) / rows)
    page.text((RIGHT - WIDTH, top + 4), "Averaged beats", 10, bold=True)
    paper = Paper(page, RIGHT - WIDTH, top + 7, PULSE_ROOM + columns * _CELL_WIDTH, rows * _CELL_HEIGHT + 5)
    paper.rule()
    for place, name in enumerate(names):
        (column, row), average = divmod(place, rows), averages[name]
        x, y = paper.left + PULSE_ROOM + column * _CELL_WIDTH, paper.top + row * _CELL_HEIGHT + 22
        if not column:
            paper.pulse(y)
        mv, (first, stop) = np.array(average.samples_mv), (round(t * average.rate_hz) for t in _SHOWN_S)
        page.text((x + 0.5, y - 16), shortened(name, _CELL_WIDTH - 2, 8, bold=True), 8, bold=True)
        paper.trace((x, y), mv[first:stop], average.rate_hz)
        for t in msgspec.structs.astuple(average.marks):
            if t is not None and first <= (sample := round(t * average.rate_hz)) < stop:
                at, level = x + (t - first / average.rate_hz) * MM_PER_S, y - mv[sample] * MM_PER_MV
                page.line([(at, level - 2), (at, level + 2)], 0.15, BLUE)
    legend = "25 mm/s, 10 mm/mV. Marks, common to leads taken together: P, QRS and T end."
    page.text((paper.left, paper.top + paper.height + 4), legend, 7, GREY)
    return paper.top + paper.height + 4
