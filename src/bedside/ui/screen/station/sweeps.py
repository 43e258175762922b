"""The tiles' traces. Packets come four times a second, and are played out evenly."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from bedside.appliance.events import Trace
from bedside.ui.screen import pen, theme
from bedside.ui.screen.items import Box, Item, Text
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.scale import Scale, fit_ecg, fit_slow_wave
from bedside.ui.screen.station.ward import Ward
from bedside.ui.screen.trace_picture import TracePicture, TraceStyle, Wave

_MOST_BEHIND_S = 0.6  # two packets, and some jitter
_LEAST_SPAN_S = 3.0  # several beats, even of a slow heart
_ERASE_BAR_S = 0.15


@dataclass(frozen=True)
class Lane:
    area: Area
    colour: theme.Colour
    is_ecg: bool


@dataclass
class _Sweep:
    picture: TracePicture
    head_s: float
    drawn_at: float
    fitted_at: float


class Sweeps:
    def __init__(self) -> None:
        self._sweeps: dict[str, _Sweep] = {}

    def items(self, layout: Layout, ward: Ward, lanes: Mapping[str, Lane], now: float) -> list[Item]:
        before, self._sweeps = self._sweeps, {}
        items: list[Item] = []
        for id, lane in lanes.items():
            if (trace := ward.trace(id, now)) is None:
                continue
            sweep = self._sweeps[id] = _advanced(before.get(id), layout, lane, trace, now)
            style = sweep.picture.style
            head = math.floor(sweep.head_s * style.px_per_s) - pen.reach_px(style.pen_px)
            sweep.picture.advance(trace, head)
            first = head - style.area.w + round(_ERASE_BAR_S * style.px_per_s)
            items.append(Wave(style.area, sweep.picture, first, head, False))
            items += _marker(layout, lane.area, style.scale) if lane.is_ecg else []
        return items


def _advanced(old: _Sweep | None, layout: Layout, lane: Lane, trace: Trace, now: float) -> _Sweep:
    plot, end_s = lane.area.split_x(layout.px(6))[1], (trace.start + len(trace.points)) / trace.points_per_s
    head_s = min(max(old.head_s + now - old.drawn_at if old else 0, end_s - _MOST_BEHIND_S), end_s)
    if old and (old.picture.style.area, old.picture.style.channel) != (plot, trace.channel):
        old = None
    if old and now - old.fitted_at < 1:
        return _Sweep(old.picture, head_s, now, old.fitted_at)
    px_per_s, kept = (
        min(25 * layout.px_per_mm, plot.w / _LEAST_SPAN_S),
        old.picture.style.scale if old else None,
    )
    scale = fit_ecg(trace, plot.h, layout.px_per_mm, "auto", kept) if lane.is_ecg else fit_slow_wave(plot.h)
    style = TraceStyle(plot, trace.channel, px_per_s, scale, lane.colour, max(0.75 * layout.pen_px, 1.5))
    return _Sweep(
        old.picture if old and old.picture.style == style else TracePicture(style), head_s, now, now
    )


def _marker(layout: Layout, area: Area, scale: Scale) -> list[Item]:
    """A bar of 1 mV. One that has to be shorter says so."""
    mv = next((mv for mv in (1, 0.5, 0.2) if mv * scale.px_per_unit <= area.h), 0.1)
    height, size_px = round(mv * scale.px_per_unit), layout.font_px(10)
    bar = Box(Area(area.x, area.y + (area.h - height) // 2, layout.px(2), height), theme.DIM)
    label = Area(area.x + layout.px(6), area.bottom - size_px, 4 * size_px, size_px)
    return [bar] if mv == 1 else [bar, Text(label, f"{mv:g} mV", size_px, theme.DIM)]
