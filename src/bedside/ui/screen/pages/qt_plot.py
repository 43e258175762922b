"""An averaged beat with its QT marks, over a second beat whose QRS begins at the same place."""

from dataclasses import dataclass

import numpy as np

from bedside.appliance.events import QtBeat
from bedside.ui.screen import lanes, theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pen import Floats
from bedside.ui.screen.scale import fill
from bedside.ui.screen.scene import Scene

_BEFORE_QRS_S = 0.2  # room for the P wave
_AFTER_T_S = 0.2  # and for a U wave
_ENLARGED_FROM_S = 0.14  # after the QRS onset


@dataclass(frozen=True)
class Axis:
    area: Area
    onset_x: int
    px_per_s: float

    def x(self, after_onset_s: float) -> int:
        return self.area.x + self.onset_x + round(after_onset_s * self.px_per_s)


def draw(scene: Scene, area: Area, beat: QtBeat | None, baseline: QtBeat | None, *, marked: bool) -> None:
    """The baseline is left out if it does not have the beat's lead."""
    scene.box(area, theme.BLACK)
    if beat and baseline:
        baseline = baseline.in_lead(beat.lead) if beat.lead in baseline.leads_mv() else None
    beats = [(each, colour) for each, colour in ((baseline, theme.FAINT), (beat, theme.QT)) if each]
    if not beats:
        return
    longest_s = max(each.t_off_s - each.qrs_on_s for each, _ in beats)
    values = np.concatenate([_levelled(each) for each, _ in beats])
    axis = _curves(scene, area, beats, (_BEFORE_QRS_S, longest_s + _AFTER_T_S), values)
    if baseline:
        _mark(scene, axis, baseline.t_off_s - baseline.qrs_on_s, "", theme.FAINT)
    if beat and marked:
        _mark(scene, axis, 0, "Q", theme.WHITE)
        _mark(scene, axis, beat.t_off_s - beat.qrs_on_s, "T end", theme.WHITE)


def draw_enlarged(scene: Scene, area: Area, beat: QtBeat, t_off_s: float) -> Axis:
    """All that follows the QRS onset, scaled to the ST-T: the QRS is cut off."""
    scene.box(area, theme.BLACK)
    after_s = min(len(beat.samples_mv) / beat.rate_hz - beat.qrs_on_s, beat.rr_s or 1)
    first, last = (round((beat.qrs_on_s + s) * beat.rate_hz) for s in (_ENLARGED_FROM_S, 0.9 * after_s))
    values = np.append(_levelled(beat)[first:last], np.float32(0))
    axis = _curves(scene, area, [(beat, theme.QT)], (0.06, max(after_s, t_off_s - beat.qrs_on_s)), values)
    _mark(scene, axis, 0, "Q", theme.DIM)
    _mark(scene, axis, t_off_s - beat.qrs_on_s, "T end", theme.WHITE)
    return axis


def _curves(
    scene: Scene,
    area: Area,
    beats: list[tuple[QtBeat, theme.Colour]],
    span_s: tuple[float, float],
    mv: Floats,
) -> Axis:
    layout = scene.layout
    head, rest = area.inset(layout.gap, layout.px(2)).split_y(layout.font_px(13) + layout.gap)
    gutter, plot = rest.split_x(layout.gutter)
    px_per_s = plot.w / sum(span_s)
    axis, scale = Axis(plot, round(span_s[0] * px_per_s), px_per_s), fill(mv, plot.h)
    lanes.marker(scene, gutter, scale)
    scene.text(
        head.split_x(layout.px(60))[0], scene.setup.info.channels[beats[-1][0].lead].name, 13, theme.DIM
    )
    for beat, colour in beats:
        ys = scale.rows(_levelled(beat), plot.h)
        scene.curve(plot, axis.onset_x - beat.qrs_on_s * px_per_s, px_per_s / beat.rate_hz, ys, colour)
    return axis


def _mark(scene: Scene, axis: Axis, after_onset_s: float, name: str, colour: theme.Colour) -> None:
    layout, plot, x = scene.layout, axis.area, axis.x(after_onset_s)
    scene.box(Area(x, plot.y, layout.px(1), plot.h), colour, rounded=False)
    height, width = layout.font_px(13) + layout.gap, layout.px(70)
    label = Area(min(x - width // 2, plot.right - width), plot.y - height, width, height)
    scene.text(label, name, 13, colour, "centre")


def _levelled(beat: QtBeat) -> Floats:
    onset = min(max(round(beat.qrs_on_s * beat.rate_hz), 0), len(beat.samples_mv) - 1)
    return beat.samples_mv - float(beat.samples_mv[onset])
