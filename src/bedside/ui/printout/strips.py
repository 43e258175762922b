"""A strip on ECG paper, at 25 mm/s and 10 mm/mV: on sheets of its own, or one row of it in a summary."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from bedside.drivers.source import Samples
from bedside.ui.printout.content import Clock, Heading, Lane, Strip
from bedside.ui.printout.frame import MARGIN, TOP, bottom_of, draw_frame
from bedside.ui.printout.page import BLUE, GREY, LANDSCAPE, Page, first_page, shortened, width_of
from bedside.ui.printout.paper import MM_PER_MV, MM_PER_S, PULSE_ROOM, Paper

SCALE = "25 mm/s · 10 mm/mV"
OFF_PAPER = "Tall waves leave the paper."

_ROW_S = 10.0
_STRETCHED_ROW_S = 10.8  # three of these hold an alarm's 32 s
_AFTER_ALARM_S = 7.0  # a whole strip has 8
_ROWS_TOGETHER = 3
_LANE_MM = 15, 60  # of an ECG lead
_OTHER_LANE_MM = 10
# The bed gives these a usual swing of 1. Fitted to the lane, an apnoea's ripple would look like breathing.
_SLOW_WAVES = dict.fromkeys(("pleth", "resp"), (-0.7, 0.9))
_LABELS_MM = 5  # for the beats' classes
_TIMES_MM = 3.5
_CAPTION_MM = 6


def strip_pdf(heading: Heading, strip: Strip) -> bytes:
    """Every channel for all of its time, on as many sheets as that takes."""
    length_s = strip.to - strip.since
    rows = max(math.ceil(length_s / _STRETCHED_ROW_S - 1e-3), 1)
    row_s = _ROW_S if length_s <= rows * _ROW_S + 0.02 else _STRETCHED_ROW_S
    with first_page("ECG strip", LANDSCAPE) as page:
        room = bottom_of(page) - TOP - _CAPTION_MM - 3
        # A sheet has all of the time in some channels, so that the first one shows the event.
        groups = _grouped(strip.lanes, room / min(rows, _ROWS_TOGETHER))
        places: list[tuple[int, float]] = []  # each row's page, and its top on that page
        number, y = 0, 0.0
        for group, row in product(groups, range(rows)):
            if row == 0 or y + _height(group) > room:
                number, y = number + 1, 0.0
            places.append((number, y))
            y += _height(group)
        left = (page.width - PULSE_ROOM - row_s * MM_PER_S) / 2
        period = heading.clock.period(strip.since, strip.to)
        when = "" if strip.alarm is None else f", {heading.clock.full(strip.alarm)}"
        if strip.alarm is not None and (after_s := strip.to - strip.alarm) < _AFTER_ALARM_S:
            when += f". Only {max(after_s, 0):.0f} s after the alarm had been received."
        caption = (
            shortened(strip.caption, page.width - 2 * MARGIN - width_of(when, 10, True), 10, True) + when
        )
        for number in range(1, places[-1][0] + 1):
            if number > 1:
                page.turn()
            draw_frame(page, heading, period, number, places[-1][0])
            page.text((MARGIN, TOP + 3), caption, 10, bold=True)
            is_cut = False
            for i, (_, y) in ((i, place) for i, place in enumerate(places) if place[0] == number):
                which, row = divmod(i, rows)
                at, since = (left, TOP + _CAPTION_MM + y), strip.since + row * row_s
                is_cut |= draw_row(page, at, strip, groups[which], (since, row_s), heading.clock)
            notes = f"{SCALE} · {strip.filtered}. {_legend(strip)}{OFF_PAPER * is_cut}"
            page.text((MARGIN, bottom_of(page) + 1), notes, 7.5)
        return page.finish()


def draw_row(
    page: Page,
    at: tuple[float, float],
    strip: Strip,
    lanes: Sequence[tuple[Lane, int]],
    window: tuple[float, float],
    clock: Clock,
) -> bool:
    """`lanes` have their heights in mm, and `window` is a time and a length. True if a wave was cut."""
    (left, top), (since, length_s) = at, window
    width, height = PULSE_ROOM + round(length_s * MM_PER_S), _LABELS_MM + sum(mm for _, mm in lanes)
    paper = Paper(page, left, top, width, height)
    paper.rule()
    to = min(since + length_s, strip.to)

    def x(time: float) -> float:
        return left + PULSE_ROOM + (time - since) * MM_PER_S

    y, is_cut = top + _LABELS_MM, False
    for lane, mm in lanes:
        first, points = _between(lane, since, to)
        low, high = _SLOW_WAVES.get(lane.kind) or _extremes(points if lane.kind == "ecg" else lane.points)
        if lane.kind == "ecg":
            low, high = _with_pulse(low, high)
            # On a whole millimetre. Rounding moves it up, where the beats' classes leave room.
            baseline = y + math.floor(mm / 2 + (high + low) / 2 * MM_PER_MV)
            paper.pulse(baseline)
        else:
            baseline = y + mm - 1
            points = (points.clip(low, high) - low) / ((high - low) or 1) * (mm - 2) / MM_PER_MV
        is_cut |= paper.trace((x(first), baseline), points, lane.points_per_s)
        name_y = baseline + 3.2 if lane.kind == "ecg" and baseline + 3.5 < y + mm else None
        name_y = name_y or (baseline - MM_PER_MV - 1 if lane.kind == "ecg" else y + mm / 2)
        page.text((left + 0.6, name_y), shortened(lane.name, 22, 7.5, True), 7.5, bold=True)
        y += mm
    for time, letter in (beat for beat in strip.beats if since <= beat[0] < to):
        page.text(
            (x(time), top + 3.4),
            letter,
            7,
            GREY if letter == "N" else BLUE,
            bold=letter != "N",
            align="centre",
        )
    for time in (time for time in strip.pulses if since <= time < to):
        page.line([(x(time), top + 4), (x(time), top + 7)], 0.3, BLUE)
    times = list(clock.marks(since - 0.01, to - 0.3, 2))
    if strip.alarm is not None and since <= strip.alarm < since + length_s:
        page.line([(x(strip.alarm), top + _LABELS_MM), (x(strip.alarm), top + height + 2.6)], 0.3, BLUE)
        page.text((x(strip.alarm) - 0.6, top + height + 2.5), "Alarm", 6.5, BLUE, bold=True, align="right")
        times = [time for time in times if not -0.8 < time - strip.alarm < 0.05]  # they would cover the word
    for time in times:
        page.line([(x(time), top + height), (x(time), top + height + 1.2)], 0.15, GREY)
        page.text((x(time) + 0.5, top + height + 2.4), clock.second(time), 5.5, GREY)
    return is_cut


def lane_mm(lane: Lane, since: float, to: float, square_mm: int = 5) -> int:
    """Whole squares that hold its waves, within reason."""
    if lane.kind != "ecg":
        return _OTHER_LANE_MM
    low, high = _with_pulse(*_extremes(_between(lane, since, to)[1]))
    return min(max(square_mm * math.ceil((high - low) * MM_PER_MV / square_mm), _LANE_MM[0]), _LANE_MM[1])


def row_mm(lane_heights: float) -> float:
    return _LABELS_MM + lane_heights + _TIMES_MM


def _height(group: Sequence[tuple[Lane, int]]) -> float:
    return row_mm(sum(mm for _, mm in group))


def _grouped(lanes: Sequence[Lane], room: float) -> list[list[tuple[Lane, int]]]:
    """As many channels together as `room` holds. The lanes are made tight if that saves a sheet."""

    def packed(square_mm: int) -> list[list[tuple[Lane, int]]]:
        groups: list[list[tuple[Lane, int]]] = []
        for lane in sorted(lanes, key=lambda lane: (lane.kind != "ecg", lane.kind == "pcg")):
            sized = lane, lane_mm(lane, lane.since, lane.to, square_mm)
            if group := next((group for group in groups if _height([*group, sized]) <= room), None):
                group.append(sized)
            else:
                groups.append([sized])
        return groups

    return min(packed(5), packed(1), key=len)


def _between(lane: Lane, since: float, to: float) -> tuple[float, Samples]:
    """When the first point lies, and the points, with NaN where the lane has none."""
    first, stop = (math.ceil((time - lane.since) * lane.points_per_s - 1e-3) for time in (since, to))
    places = np.arange(first, stop)
    inside = (places >= 0) & (places < len(lane.points))
    points = np.full(len(places), np.nan)
    points[inside] = lane.points[places[inside]]
    return lane.since + first / lane.points_per_s, points


def _with_pulse(low_mv: float, high_mv: float) -> tuple[float, float]:
    """A lane holds its 1 mV pulse too."""
    return min(low_mv, 0), max(high_mv, 1)


def _extremes(points: Samples) -> tuple[float, float]:
    known = points[np.isfinite(points)]
    return (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)


def _legend(strip: Strip) -> str:
    words = {"N": "normal", "S": "supraventricular", "V": "ventricular", "F": "fusion", "P": "paced"}
    letters = {letter for _, letter in strip.beats}
    named = [
        f"{letter} {word}"
        for letter, word in (words | {"Q": "paced or unknown"}).items()
        if letter in letters
    ]
    scaled = "Only the ECG is to scale. " * any(lane.kind != "ecg" for lane in strip.lanes)
    return f"Beats: {', '.join(named)}. " * bool(named) + scaled
