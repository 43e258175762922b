"""The live traces: their names, 1 mV markers and quality, the waves, the beats' letters, and pacing marks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bedside.appliance.config import Gain
from bedside.appliance.events import BeatLabel, LeadState, Trace
from bedside.appliance.measurements import MEASUREMENTS
from bedside.appliance.storage.history import Strip, trace_end_s
from bedside.drivers.source import ChannelKind
from bedside.ui.screen import theme
from bedside.ui.screen.items import Box, Item, Text
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.scale import Scale, fit_ecg, fit_slow_wave, fit_sound
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.trace_picture import TracePicture, TraceStyle, Wave

_ERASE_BAR_MM = 4
_NO_POINTS = np.empty(0, np.float32)
_FAULTS: dict[LeadState, str] = {
    "noisy": "Noisy",
    "saturated": "Saturated",
    "flat": "Flat",
    "off": "Lead off",
    "gap": "No signal",
}
_COLOURS: dict[ChannelKind, theme.Colour] = {
    "ecg": theme.ECG,
    "pcg": theme.PCG,
    "pleth": MEASUREMENTS["spo2"].colour,
    "resp": MEASUREMENTS["resp_rate"].colour,
}
_SLOW_SHARES: dict[ChannelKind, float] = {"pleth": 0.55, "resp": 0.45}  # of a lead's height
_RESP_MM_S = 6.25  # so that a lane holds 20 s, and an apnoea


@dataclass
class _Lane:
    style: TraceStyle
    letters: Area | None
    own_pace: bool = False  # it does not sweep in step with the ECG
    picture: TracePicture | None = None
    marked: Strip | None = None  # whose beats and pacing pulses the `marks` show
    marks: Sequence[tuple[int, Item]] = ()  # each with its column


class Lanes:
    """`arrange` draws what changes about once a second, and `waves` what changes every frame."""

    def __init__(self) -> None:
        self._lanes: list[_Lane] = []
        self._pictures: dict[TraceStyle, TracePicture] = {}
        self._scales: dict[tuple[int, int, Gain, float], tuple[int, Scale]] = {}
        self.marks: list[Item] = []  # the letters and pacing marks of the last `waves`

    def forget_pictures(self) -> None:
        self._pictures = {}
        for lane in self._lanes:
            lane.picture = None

    def arrange(self, scene: Scene, area: Area | None, small: bool = False) -> None:
        """Put the chosen traces in `area`; if `small`, only the first, and at a gain that fits."""
        self._lanes = []
        if area:
            for place, (channel, row) in enumerate(rows_of(scene, area, 1 if small else None)):
                if place:
                    scene.box(row.split_y(1)[0], theme.RULE, rounded=False)
                if scene.setup.info.channels[channel].kind in _SLOW_SHARES:
                    self._slow_lane(scene, row, channel)
                else:
                    self._lane(scene, row, channel, first=place == 0, small=small)
        self._pictures = {
            lane.style: self._pictures[lane.style] for lane in self._lanes if lane.style in self._pictures
        }

    def waves(self, scene: Scene) -> list[Item]:
        history, mode = scene.memory.history, scene.view.preferences.sweep_mode
        shown = [(lane, trace) for lane in self._lanes if (trace := history.traces.get(lane.style.channel))]
        in_step_s = min([_last_point_s(trace) for lane, trace in shown if not lane.own_pace], default=0)
        items: list[Item] = []
        self.marks = []
        for lane, trace in shown:
            style, end_s = lane.style, _last_point_s(trace) if lane.own_pace else in_step_s
            head, width = math.ceil(end_s * style.px_per_s), style.area.w
            if mode == "sweep":
                first = max(head - width + round(_ERASE_BAR_MM * scene.layout.px_per_mm), 0)
            else:
                first = head - (width if mode == "scroll" else head % width)
            if lane.picture is None:
                lane.picture = self._pictures[style] = self._pictures.get(style) or TracePicture(style)
            lane.picture.advance(trace, head)
            items.append(
                wave := Wave(style.area, lane.picture, first, head, mode == "scroll", lane.picture.settled_px)
            )
            if lane.letters:
                old = lane.marked
                if wave.scrolls or not (
                    old and old.labels is history.labels and old.pulses_s is history.pulses_s
                ):
                    lane.marked = history
                    lane.marks = _marks(scene.layout, lane.letters, wave, style.px_per_s, history)
                self.marks += [mark for column, mark in lane.marks if first <= column < head]
        return items

    def _lane(self, scene: Scene, area: Area, channel: int, first: bool, small: bool) -> None:
        layout, preferences = scene.layout, scene.view.preferences
        line_px, described = layout.font_px(16) + layout.px(5), scene.setup.info.channels[channel]
        ecg, colour = described.kind == "ecg", colour_of(scene, channel)
        head = letters = None
        if not small:
            head, area = area.inset(0, layout.px(3)).split_y(line_px)
            if first:
                letters, area = area.split_y(layout.font_px(14) + layout.px(3))
        gutter, plot = area.split_x(layout.gutter)
        scale = self._scale(scene, channel, plot.h, "auto" if small else preferences.gain_mm_mv)
        px_per_s = scene.px_per_s
        self._lanes.append(_Lane(TraceStyle(plot, channel, px_per_s, scale, colour, layout.pen_px), letters))
        if head is None:
            scene.text(gutter, described.name, 13, colour, bold=True)
            return
        name, notes, quality = head.columns(1.5, 7.5, 2.2)
        scene.text(name, described.name, 16, colour, bold=True)
        if not ecg:
            scene.text(notes, "Heart sounds", 12, theme.DIM)
            return
        marker(scene, gutter, scale)
        auto = "Auto " if preferences.gain_mm_mv == "auto" else ""
        words = [f"{auto}{scale.px_per_unit / layout.px_per_mm:.3g} mm/mV"]
        if first:
            words += [f"{preferences.sweep_mm_s} mm/s", scene.status.band.title()]
            words += [f"{scene.status.mains_hz} Hz"] if scene.status.mains_hz and not layout.compact else []
        scene.text(notes, " · ".join(words), 12, theme.DIM)
        state = dict(zip(scene.setup.info.leads, scene.vitals.quality, strict=False)).get(channel)
        if state == "good":
            scene.text(quality, "● Good", 12, theme.ECG_DIM, "right")
        elif state:
            scene.text(quality, _FAULTS[state], 15, theme.NOTICE, "right", bold=True)
        if state in ("off", "gap"):
            scene.text(plot.rows(1, 1)[0], _FAULTS[state].upper(), 24, theme.DIM, "centre", bold=True)

    def _slow_lane(self, scene: Scene, area: Area, channel: int) -> None:
        """Its name is in the gutter, so that the wave has the whole height."""
        layout, described, colour = (
            scene.layout,
            scene.setup.info.channels[channel],
            colour_of(scene, channel),
        )
        gutter, plot = area.inset(0, layout.px(2)).split_x(layout.gutter)
        is_resp, line_px = described.kind == "resp", layout.font_px(12) + layout.px(3)
        name, rest = gutter.split_y(line_px)
        scene.text(name, described.kind.title(), 12, colour, bold=True)
        if is_resp and rest.h >= 2 * line_px:
            scene.text(rest.split_y(line_px)[0], f"{_RESP_MM_S}", 11, theme.DIM)
            scene.text(rest.split_y(line_px)[1].split_y(line_px)[0], "mm/s", 11, theme.DIM)
        px_per_s = _RESP_MM_S * layout.px_per_mm if is_resp else scene.px_per_s
        style = TraceStyle(plot, channel, px_per_s, fit_slow_wave(plot.h), colour, layout.pen_px)
        self._lanes.append(_Lane(style, None, own_pace=is_resp))

    def _scale(self, scene: Scene, channel: int, height_px: int, gain: Gain) -> Scale:
        """Fitted once a second, so that the picture does not depend on how often it is drawn."""
        key, second = (channel, height_px, gain, scene.layout.px_per_mm), scene.vitals.t
        fitted_at, scale = self._scales.get(key, (None, None))
        if scale is None or fitted_at != second:
            scale = scale_of(scene, scene.memory.history, channel, height_px, gain, scale)
            self._scales[key] = (second, scale)
        return scale


def rows_of(
    scene: Scene, area: Area, most: int | None = None, leads: int | None = None
) -> list[tuple[int, Area]]:
    """The chosen traces, and under them the pleth and the breathing wave, each with its part of the area."""
    info = scene.setup.info
    shares = dict(zip(scene.view.preferences.traces[:leads], (1.1, 1), strict=False))
    shares |= {
        place: share for kind, share in _SLOW_SHARES.items() if (place := info.place_of(kind)) is not None
    }
    channels = list(shares)[:most]
    return list(zip(channels, area.rows(*(shares[channel] for channel in channels)), strict=True))


def colour_of(scene: Scene, channel: int) -> theme.Colour:
    return _COLOURS[scene.setup.info.channels[channel].kind]


def scale_of(
    scene: Scene, strip: Strip, channel: int, height_px: int, gain: Gain, old: Scale | None = None
) -> Scale:
    trace = strip.traces.get(channel) or Trace(channel, 0, 1.0, _NO_POINTS)
    if (kind := scene.setup.info.channels[channel].kind) in _SLOW_SHARES:
        return fit_slow_wave(max(height_px, 1))
    if kind == "ecg":
        return fit_ecg(trace, max(height_px, 1), scene.layout.px_per_mm, gain, old)
    return fit_sound(trace, max(height_px, 1), old)


def marker(scene: Scene, gutter: Area, scale: Scale) -> None:
    """A bar of 1 mV, or of less where that would not fit."""
    layout = scene.layout
    label_px, thick = layout.font_px(11) + layout.px(4), layout.px(2)
    mv = next((mv for mv in (1, 0.5, 0.2) if mv * scale.px_per_unit <= gutter.h - label_px), 0.1)
    height = round(mv * scale.px_per_unit)
    x, y = gutter.x + gutter.w // 2 - thick, gutter.y + (gutter.h - label_px - height) // 2
    scene.box(Area(x, y, thick, height), theme.DIM, rounded=False)
    for end in (y, y + height - thick):
        scene.box(Area(x - 2 * thick, end, 5 * thick, thick), theme.DIM, rounded=False)
    scene.text(Area(gutter.x, y + height, gutter.w, label_px), f"{mv:g} mV", 11, theme.DIM, "centre")


def letter(layout: Layout, row: Area, x: int, beat: BeatLabel) -> Text:
    size_px, text = layout.font_px(14), "P" if beat.paced else beat.label
    colour = theme.FAINT if text == "N" else theme.WHITE
    return Text(Area(x - size_px // 2, row.y, size_px, row.h), text, size_px, colour, "centre", text != "N")


def pacing_mark(layout: Layout, row: Area, x: int) -> Box:
    """It hangs under the letters, since the pulse itself may have been cut out of the trace."""
    width = layout.px(2)
    return Box(Area(x - width // 2, row.bottom, width, layout.px(14)), theme.WHITE)


def _last_point_s(trace: Trace) -> float:
    return trace_end_s(trace) - 1 / trace.points_per_s


def _marks(layout: Layout, row: Area, wave: Wave, px_per_s: float, history: Strip) -> list[tuple[int, Item]]:
    beats = ((round(beat.t * px_per_s), beat) for beat in history.labels)
    pulses = (round(t * px_per_s) for t in history.pulses_s)
    return [
        *((c, letter(layout, row, wave.x_of(c), beat)) for c, beat in beats if c >= wave.first),
        *((c, pacing_mark(layout, row, wave.x_of(c))) for c in pulses if c >= wave.first),
    ]
