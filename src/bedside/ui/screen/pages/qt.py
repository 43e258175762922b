"""The averaged beat that QT was measured on, the baseline beat behind it, and the trend."""

from functools import partial

import numpy as np

from bedside.appliance.commands import ResetQtBaseline
from bedside.appliance.events import QtBeat
from bedside.ui.screen import lanes, theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import trends
from bedside.ui.screen.pen import Floats
from bedside.ui.screen.scale import fill
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question

_BEFORE_QRS_S = 0.22  # room for the P wave
_AFTER_T_S = 0.16


def draw(scene: Scene, area: Area) -> None:
    layout, memory, view = scene.layout, scene.memory, scene.view
    tools, body = scene.page(area, f"QT · {scene.status.qtc_formula.title()}", layout.px(170))
    question = Question(
        "Reset the QT baseline?",
        [("Reset", partial(view.send, ResetQtBaseline()))],
        "ΔQTc will count from the present value. The old baseline is lost.",
    )
    scene.button(tools, "Reset baseline", partial(view.ask, question), size=15)
    upper, lower = body.rows(5, 2, gap=layout.gap)
    plot, table = upper.columns(5, 2, gap=layout.gap)
    present = memory.qt if scene.vitals.qt_ms is not None else None
    _beats(scene, plot, present, memory.qt_baseline)
    now, baseline = table.inset(layout.gap, 0).rows(1, 1, gap=layout.gap)
    _values(scene, now, "Now", present, theme.QT)
    _values(scene, baseline, "Baseline", memory.qt_baseline, theme.DIM)
    baseline_age_s = scene.vitals.t - (memory.qt_baseline.t if memory.qt_baseline else scene.vitals.t)
    span_s = next((span_s for span_s in trends.SPANS_S if span_s >= baseline_age_s), trends.SPANS_S[-1])
    limit = (scene.status.limits.qtc_high_ms,)
    chart = trends.chart(scene, lower, "QTc", memory.trends.last(span_s).qtc_ms, theme.QT, limit, 20)
    corner = chart.split_y(-layout.font_px(15))[1].inset(layout.gap, 0)
    scene.text(corner, f"last {theme.span(span_s)}", 12, theme.DIM)


def _values(scene: Scene, area: Area, title: str, beat: QtBeat | None, colour: theme.Colour) -> None:
    head, qt, qtc, note = area.rows(1, 1, 1, 1)
    scene.text(head, title, 15, colour, bold=True)
    for row, name, value in ((qt, "QT", beat and beat.qt_ms), (qtc, "QTc", beat and beat.qtc_ms)):
        scene.text(row, name, 14, theme.DIM)
        scene.text(row, f"{value} ms" if beat else theme.ABSENT, 15, theme.WHITE, "right", bold=True)
    if beat:
        scene.text(note, f"{beat.beats} beats, {theme.span(scene.vitals.t - beat.t)} ago", 12, theme.DIM)


def _beats(scene: Scene, area: Area, present: QtBeat | None, baseline: QtBeat | None) -> None:
    layout = scene.layout
    scene.box(area, theme.BLACK)
    head, rest = area.inset(layout.gap, layout.px(2)).split_y(layout.font_px(14) + layout.gap)
    gutter, plot = rest.split_x(layout.gutter)
    if present is None:
        reason = f"No QT: {scene.vitals.qt_reason}" if scene.vitals.qt_reason else "No QT"
        scene.text(head, reason, 14, theme.NOTICE, "centre")
    beats = [(beat, colour) for beat, colour in ((baseline, theme.FAINT), (present, theme.QT)) if beat]
    if not beats:
        return
    longest_s = max(beat.t_off_s - beat.qrs_on_s for beat, _ in beats)
    px_per_s = plot.w / (_BEFORE_QRS_S + longest_s + _AFTER_T_S)
    onset_x = round(_BEFORE_QRS_S * px_per_s)  # the beats are laid over each other here
    scale = fill(np.concatenate([_levelled(beat) for beat, _ in beats]), plot.h)
    lanes.marker(scene, gutter, scale)
    scene.text(
        head.split_x(layout.px(60))[0], scene.setup.info.channels[beats[-1][0].lead].name, 13, theme.DIM
    )
    for beat, colour in beats:
        end_x = onset_x + round((beat.t_off_s - beat.qrs_on_s) * px_per_s)
        for x, name in ((onset_x, "Q"), (end_x, "T end")):
            line = Area(plot.x + x, plot.y, layout.px(1), plot.h)
            scene.box(line, theme.WHITE if beat is present else theme.FAINT, rounded=False)
            if beat is present:
                label = Area(line.x - layout.px(40), head.y, layout.px(80), head.h)
                scene.text(label, name, 13, theme.WHITE, "centre")
        ys = scale.rows(_levelled(beat), plot.h)
        scene.curve(plot, onset_x - beat.qrs_on_s * px_per_s, px_per_s / beat.rate_hz, ys, colour)


def _levelled(beat: QtBeat) -> Floats:
    onset = min(max(round(beat.qrs_on_s * beat.rate_hz), 0), len(beat.samples_mv) - 1)
    return beat.samples_mv - float(beat.samples_mv[onset])
