"""One bed: as a tile with its trace and numbers, or as a small cell."""

from collections.abc import Collection, Sequence
from typing import TypeVar

from bedside.appliance import measurements
from bedside.appliance.events import Priority
from bedside.appliance.measurements import MEASUREMENTS, Measurement
from bedside.appliance.ward.station.screen_messages import shown_channel
from bedside.appliance.ward.station.views import AlarmView, BedView
from bedside.ui.screen import fonts, theme
from bedside.ui.screen.canvas import Canvas
from bedside.ui.screen.items import Text
from bedside.ui.screen.layout import Area
from bedside.ui.screen.station.sweeps import Lane
from bedside.ui.screen.station.ward import alarms_of, is_live
from bedside.ui.screen.station.words import alarm_text, bed_name, label_and_value
from bedside.ui.screen.theme import Colour

_LEAST_RATE_PX = 12  # any smaller, a rate runs into the next cell's name

_Any = TypeVar("_Any")


class WardCanvas(Canvas):
    """With the two things that change with time alone."""

    lit: Collection[Priority] = ()  # those in the bright half of their flash
    turn: int = 0  # of messages that share a place

    def in_turn(self, choices: Sequence[_Any]) -> _Any:
        return choices[self.turn % len(choices)]

    def colours(self, alarm: AlarmView | None) -> tuple[Colour, Colour]:
        """Of the ground and the text. Only a live alarm has a colour, and it flashes until it is answered."""
        if alarm is None or not is_live(alarm):
            return theme.KEY, theme.WHITE
        if alarm.acknowledged or alarm.priority in self.lit:
            return theme.ALARM[alarm.priority], theme.ON_ALARM[alarm.priority]
        return theme.ALARM_UNLIT[alarm.priority], theme.WHITE

    def leading(self, bed: BedView) -> AlarmView | None:
        """The gravest live alarm of high priority holds the place. Lesser ones take turns."""
        live = [alarm for alarm in alarms_of(bed) if is_live(alarm)]
        if not live or live[0].priority == "high":
            return next(iter(live), None)
        rank = live[0].priority, live[0].acknowledged
        return self.in_turn([alarm for alarm in live if (alarm.priority, alarm.acknowledged) == rank])


def tile(canvas: WardCanvas, area: Area, bed: BedView, *, with_ward: bool, has_trace: bool) -> Lane:
    """Returns the room that it has left for the trace."""
    layout, gap = canvas.layout, canvas.layout.gap
    size = 20 if area.h > layout.px(150) and area.w > layout.px(380) else 14
    canvas.box(area, theme.PANEL, rounded=False)
    head, body = area.split_y(layout.font_px(size) + layout.px(7))
    _head(canvas, head, bed, size)
    left, right = body.inset(gap, 0).columns(*((2, 1) if area.w > layout.px(380) else (3, 2)), gap=gap)
    _numbers(canvas, right, bed)
    line_px = layout.font_px(size - 3) + layout.px(3)
    if notes := _notes(bed, with_ward):
        left, foot = left.split_y(-line_px)
        text, colour = canvas.in_turn(notes)
        canvas.text(foot, text, size - 3, colour)
    if not has_trace:
        why = "NOT MONITORED HERE" if not bed.online else "Standby" if bed.standby else "No waveform"
        canvas.text(left, why, size - 1, theme.NOTICE, "centre", bold=True)
    is_ecg = not bed.channels or bed.channels[shown_channel(bed)].kind == "ecg"
    if has_trace and not is_ecg:  # it must not be taken for an ECG
        canvas.text(left.split_y(line_px)[0], bed.channels[shown_channel(bed)].name, size - 3, theme.DIM)
    return Lane(left.inset(0, layout.px(2)), theme.ECG if is_ecg else MEASUREMENTS["spo2"].colour, is_ecg)


def cells(canvas: WardCanvas, areas: Sequence[Area], beds: Sequence[BedView]) -> None:
    """Each has its bed's name in the colour of its alarm, and the rate too if there is room."""
    width, height = min(area.w for area in areas), min(area.h for area in areas)
    size_px = max(min(height * 2 // 3, width // 3, canvas.layout.font_px(18)), 7)
    rate_px = min(size_px, width // 5)
    for area, bed in zip(areas, beds, strict=True):
        alarm = canvas.leading(bed)
        ground, ink = canvas.colours(alarm)
        has_ended = not alarm and any(each.ended and not each.stale for each in bed.alarms)
        canvas.box(area, theme.ALARM["high"] if has_ended else ground, rounded=False)
        if has_ended:
            canvas.box(area.inset(2, 2), ground, rounded=False)
        ink = ink if alarm else theme.NOTICE if bed.standby or not bed.online else theme.DIM
        if rate_px < _LEAST_RATE_PX:
            canvas.items.append(Text(area.inset(1, 0), bed.bed, size_px, ink, "centre"))
            continue
        left, right = area.inset(rate_px // 3, 0).columns(1, 1)
        row = _main_row(bed)
        rate = label_and_value(row, getattr(bed.vitals, row.key), bed.vitals.t or 0)[1]
        canvas.items.append(Text(left, bed.bed, rate_px, ink))
        canvas.items.append(Text(right, rate, rate_px, ink if alarm else row.colour, "right", bold=True))


def _head(canvas: WardCanvas, area: Area, bed: BedView, size: int) -> None:
    layout, alarm = canvas.layout, canvas.leading(bed)
    ground, ink = canvas.colours(alarm)
    canvas.box(area, ground, rounded=False)
    area, name = area.inset(layout.gap, 0), bed_name(bed.bed) + " DEMO" * bool(bed.demo)
    name_px = fonts.width_px(name, layout.font_px(size), bold=True) + layout.gap
    left, right = area.split_x(min(name_px, area.w // 2))
    canvas.text(left, name, size, ink, bold=True)
    if alarm:
        is_tight = right.w < 0.62 * layout.font_px(size) * len(alarm_text(alarm))
        canvas.text(right, alarm_text(alarm, short=is_tight), size, ink, "right", bold=True)
    else:
        canvas.text(right, _patient(bed), size, ink, "right")


def _patient(bed: BedView) -> str:
    return bed.name or bed.number or ""


def _notes(bed: BedView, with_ward: bool) -> list[tuple[str, Colour]]:
    """They take turns under the trace."""
    alarms = alarms_of(bed)
    who = (bed.ward * with_ward, _patient(bed) * any(map(is_live, alarms)))
    notes = [(" · ".join(filter(None, who)), theme.WHITE)] * any(who)
    notes += [
        (alarm_text(a, short=True), theme.DIM if a.stale else theme.NOTICE) for a in alarms if not is_live(a)
    ]
    notes += [(f"Off: {bed.switchable.get(name, name)}", theme.NOTICE) for name in bed.alarms_off]
    notes += [("Audio paused at the bed", theme.NOTICE)] * bed.audio_paused
    return notes + [("Learning", theme.DIM)] * bool(bed.online and bed.learning)


def _main_row(bed: BedView) -> Measurement:
    """The heart rate, or what stands in for it while it is blank, unless an emergency is why."""
    hr = MEASUREMENTS["hr"]
    if bed.vitals.hr is not None or any(is_live(each) and each.name in hr.alarms for each in alarms_of(bed)):
        return hr
    others = (row for row in MEASUREMENTS.values() if row.stands_in_for == hr.key)
    return next((row for row in others if getattr(bed.vitals, row.key) is not None), hr)


def _numbers(canvas: WardCanvas, area: Area, bed: BedView) -> None:
    """The rate, and under it as many others as fit: those that alarm first."""
    layout, main = canvas.layout, _main_row(bed)
    live = [alarm for alarm in alarms_of(bed) if is_live(alarm)]
    rows = [row for row in measurements.shown(bed.fitted) if not row.beside and row.key != "hr"]
    rows.sort(key=lambda row: (not any(alarm.name in row.alarms for alarm in live), row.place))
    size = 20 if area.h * 2 // 3 >= len(rows) * layout.px(23) else 13
    line_px = layout.font_px(size) + layout.px(3)
    rows = rows[: max(min((area.h - layout.px(26)) // line_px, area.h * 2 // 3 // line_px), 1)]
    top, rest = area.split_y(-line_px * len(rows) - layout.px(2))
    for row, room in zip((main, *rows), (top, *rest.rows(*[1] * len(rows))), strict=True):
        label, text = label_and_value(row, getattr(bed.vitals, row.key), bed.vitals.t or 0)
        text += "?" * bool(row.key == "qtc_ms" and bed.vitals.qtc_ms and bed.vitals.qt_warning)
        ink = row.colour if bed.online else theme.FAINT
        if alarm := next((alarm for alarm in live if alarm.name in row.alarms), None):
            ground, ink = canvas.colours(alarm)
            canvas.box(room, ground, rounded=False)
        left, right = room.inset(layout.px(2), 0).columns(*((1, 2) if row is main else (1, 1)))
        canvas.text(left, label, size - 3, ink)
        size_px = min(round(1.05 * room.h), right.w // 2 + 4) if row is main else layout.font_px(size)
        canvas.items.append(Text(right, text, size_px, ink, "right", bold=True))
