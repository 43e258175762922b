"""The traces of the first page: twelve leads, or rhythm strips."""

import math
from collections.abc import Sequence

import numpy as np

from bedside.appliance.offline.diagnostic_ecg import STANDARD_LEADS, Lead, complete
from bedside.ui.printout.page import BLUE, GREY, LEFT, WIDTH, Page, Point, shortened
from bedside.ui.printout.paper import MM_PER_MV, MM_PER_S, PULSE_ROOM, Paper
from bedside.ui.report._details import Details

_TOP, _HEIGHT = 39, 150
_ROW_S = 10.0
_STRETCHED_ROW_S = 10.8  # three of these hold an alarm's 32 s
_MOST_ROWS = 6
_ROOMY_ROWS = 4  # with more, tall beats run into the next row
_NAME_ROOM = 15  # mm above a baseline
_CELL_S = _ROW_S / 4
_FEWEST_LEADS = 4
_RHYTHM_LEADS = ("II", "V1", "V5")


def is_twelve_lead(leads: Sequence[Lead]) -> bool:
    """Whether enough standard leads are there, or can be derived, to be laid out as the twelve."""
    return sum(lead.name in STANDARD_LEADS for lead in complete(leads)) >= _FEWEST_LEADS


def sheet_seconds(leads: Sequence[Lead]) -> float:
    """How much of these leads fills the page."""
    return _ROW_S * (1 if is_twelve_lead(leads) else max(_ROOMY_ROWS // len(leads), 1))


def draw_sheet(page: Page, leads: Sequence[Lead], details: Details) -> list[str]:
    """`leads` are complete and cleaned. Returns what the reader must be told about them."""
    recorded = [lead for lead in leads if not lead.derived]
    long_strip = len(recorded) < _FEWEST_LEADS and any(lead.duration_s > _STRETCHED_ROW_S for lead in leads)
    if is_twelve_lead(leads) and not (details.alarm or long_strip):
        shown, off_paper = _twelve(page, leads)
        room_s = _ROW_S
    else:
        shown, off_paper = _strips(page, recorded, details)
        room_s = _MOST_ROWS * _ROW_S
    notes = []
    if len({lead.take for lead in shown}) > 1:
        notes.append("The leads were not all taken at the same time.")
    if any(lead.derived for lead in shown):
        notes.append("* Derived from two other limb leads.")
    if any(lead.duration_s > room_s + 0.1 for lead in shown):
        notes.append(f"The first {room_s:g} s are shown.")
    if off_paper:
        notes.append(f"Tall waves leave the paper in {', '.join(dict.fromkeys(off_paper))}.")
    if left_out := [lead.name for lead in recorded if all(lead is not each for each in shown)]:
        notes.append(f"Not shown: {', '.join(left_out)}.")
    return notes


def _draw(paper: Paper, origin: Point, lead: Lead, start_s: float, length_s: float) -> list[str]:
    """The lead's name, if it left the paper."""
    label = shortened(lead.name, 55, 9, bold=True) + "*" * lead.derived
    paper.page.text((origin[0] + 1, origin[1] - 10.8), label, 9, bold=True)
    first, stop = (math.ceil(t * lead.rate_hz - 1e-6) for t in (start_s, start_s + length_s))
    x = origin[0] + (first / lead.rate_hz - start_s) * MM_PER_S
    return [lead.name] * paper.trace((x, origin[1]), lead.samples_mv[first:stop], lead.rate_hz)


def _twelve(page: Page, leads: Sequence[Lead]) -> tuple[list[Lead], list[str]]:
    paper = Paper(page, LEFT, _TOP, PULSE_ROOM + round(_ROW_S * MM_PER_S), _HEIGHT)
    paper.rule()
    baselines = [_TOP + y for y in (25, 60, 95, 130)]
    for baseline in baselines:
        paper.pulse(baseline)
    named = {lead.name: lead for lead in leads if lead.name in STANDARD_LEADS}
    # With ten seconds of one take, time runs on across the page, and the strip lies under its own beats.
    runs_on = len({lead.take for lead in named.values()}) == 1 and all(
        lead.duration_s > _ROW_S - 0.1 for lead in named.values()
    )
    off_paper = []
    for place, name in enumerate(STANDARD_LEADS):
        column, row = divmod(place, 3)
        x, y = LEFT + PULSE_ROOM + column * _CELL_S * MM_PER_S, baselines[row]
        for way in (-1, 1) if column else ():
            page.line([(x, y + 2 * way), (x, y + 5 * way)], 0.3)
        if lead := named.get(name):
            off_paper += _draw(paper, (x, y), lead, column * _CELL_S * runs_on, _CELL_S)
        else:
            page.text((x + 1, y - 10.8), name, 9, GREY, bold=True)
            page.text((x + _CELL_S * MM_PER_S / 2, y), "not recorded", 8, GREY, align="centre")
    rhythm = next(named[name] for name in (*_RHYTHM_LEADS, *named) if name in named)
    off_paper += _draw(paper, (LEFT + PULSE_ROOM, baselines[3]), rhythm, 0, _ROW_S)
    return list(named.values()), off_paper


def _headroom(leads: Sequence[Lead], pitch: int) -> int:
    """From a row's top to the bold line that puts the traces nearest to its middle."""
    mv = np.concatenate([[0.0], *(lead.samples_mv for lead in leads)])
    wanted = (pitch + (np.nanmax(mv) + np.nanmin(mv)) * MM_PER_MV) / 2
    return min(max(5 * round(float(wanted) / 5), _NAME_ROOM), pitch - 5)


def _strips(page: Page, leads: Sequence[Lead], details: Details) -> tuple[list[Lead], list[str]]:
    """All of the time, in as many leads as fit."""
    length_s = min(max((lead.duration_s for lead in leads), default=0), _MOST_ROWS * _ROW_S)
    lines = max(math.ceil(length_s / _STRETCHED_ROW_S), 1)
    row_s = _ROW_S if length_s <= lines * _ROW_S + 0.02 else _STRETCHED_ROW_S
    width = PULSE_ROOM + round(row_s * MM_PER_S)
    paper = Paper(page, (WIDTH - width) / 2, _TOP, width, _HEIGHT)
    paper.rule()
    shown, off_paper = list(leads[: _MOST_ROWS // lines]), []
    pitch = min(_HEIGHT // max(lines * len(shown), 1) // 5 * 5, 50)
    x, spare = paper.left + PULSE_ROOM, _HEIGHT - pitch * lines * len(shown)
    headroom = _headroom(shown, pitch)
    for line in range(lines):
        start_s, top = line * row_s, _TOP + 5 * (spare > 0) + line * len(shown) * pitch
        for row, lead in enumerate(shown):
            baseline = top + row * pitch + headroom
            paper.pulse(baseline)
            off_paper += _draw(paper, (x, baseline), lead, start_s, row_s)
        foot = top + len(shown) * pitch
        for second in range(math.ceil(start_s), math.ceil(min(start_s + row_s - 0.2, length_s))):
            page.text((x + (second - start_s) * MM_PER_S + 0.4, foot - 0.7), f"{second} s", 5.5, GREY)
        if details.alarm_s is not None and start_s <= details.alarm_s < start_s + row_s:
            at = x + (details.alarm_s - start_s) * MM_PER_S
            page.line([(at, top), (at, foot)], 0.4, BLUE)
            page.text((at - 1, top + 3.5), "Alarm", 8, BLUE, bold=True, align="right")
    return shown, off_paper
