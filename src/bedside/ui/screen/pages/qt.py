"""The averaged beat that QT was measured on, the baseline beat behind it, and the trend."""

from functools import partial

from bedside.appliance.commands import ResetQtBaseline
from bedside.appliance.events import QtBeat
from bedside.appliance.measurements import MEASUREMENTS
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import qt_plot, trends
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import QtDraft, Question, View


def draw(scene: Scene, area: Area) -> None:
    layout, memory, view = scene.layout, scene.memory, scene.view
    tools, body = scene.page(area, f"QT · {scene.status.qtc_formula.title()}", layout.px(290))
    correct, reset = tools.columns(4, 5, gap=layout.gap)
    question = Question(
        "Reset the QT baseline?",
        [("Reset", partial(view.send, ResetQtBaseline()))],
        "ΔQTc will count from the present value. The old baseline is lost.",
    )
    scene.button(reset, "Reset baseline", partial(view.ask, question), size=15)
    beat = memory.present_qt
    if beat:
        scene.button(correct, "Set T end", partial(_edit, view, beat), on=bool(memory.qt_correction), size=15)
    upper, lower = body.rows(3, 1, gap=layout.gap)
    plot, table = upper.columns(5, 3, gap=layout.gap)
    note, plot = plot.split_y(layout.font_px(13) + layout.gap)
    scene.text(note, *_note(scene, beat))
    value = beat if scene.vitals.qt_ms is not None else None
    qt_plot.draw(scene, plot, beat, memory.qt_baseline, marked=value is not None)
    _table(scene, table, value, memory.qt_baseline)
    baseline_age_s = scene.vitals.t - (memory.qt_baseline.t if memory.qt_baseline else scene.vitals.t)
    span_s = next((span_s for span_s in trends.SPANS_S if span_s >= baseline_age_s), trends.SPANS_S[-1])
    chart = trends.chart(scene, lower, MEASUREMENTS["qtc_ms"], memory.trends.last(span_s, "qtc_ms")["qtc_ms"])
    corner = chart.split_y(-layout.font_px(15))[1].inset(layout.gap, 0)
    scene.text(corner, f"last {theme.span(span_s)}", 12, theme.DIM)


def _edit(view: View, beat: QtBeat) -> None:
    view.qt_draft = QtDraft(beat, beat.lead, beat.t_off_s)
    view.open("qt_end")


def _note(scene: Scene, beat: QtBeat | None) -> tuple[str, float, theme.Colour]:
    vitals, log = scene.vitals, scene.memory.qt_corrections
    if vitals.qt_ms is None:
        return f"No QT: {vitals.qt_reason}" if vitals.qt_reason else "No QT", 13, theme.NOTICE
    if vitals.qt_warning:
        return f"No alarms: {vitals.qt_warning}", 13, theme.NOTICE
    if beat and beat.manual:
        when = f"at {scene.clock.at(log[-1].t)}" if log else "before the restart"
        return f"T end set by staff {when}", 13, theme.WHITE
    return f"Average of {beat.beats} beats" if beat else "", 13, theme.DIM


def _table(scene: Scene, area: Area, now: QtBeat | None, baseline: QtBeat | None) -> None:
    def column(beat: QtBeat | None) -> list[str]:
        values = (beat.qt_ms, beat.qtc_ms, beat.uncertainty_ms, beat.qrs_ms) if beat else (None,) * 4
        return [theme.ABSENT if value is None else str(value) for value in values]

    rows = area.rows(*[1] * 6)
    columns = (
        (["ms", "QT", "QTc", "±", "QRS"], theme.DIM),
        (["Now", *column(now)], theme.QT),
        (["Base", *column(baseline)], theme.DIM),
    )
    for i, (texts, colour) in enumerate(columns):
        for row, text in zip(rows, texts, strict=False):
            scene.text(row.columns(1, 1, 1)[i], text, 15, colour, "right" if i else "left", bold=i > 0)
    if now and scene.vitals.qtc_adjusted_ms is not None:
        name, value = rows[-1].columns(2, 1)
        scene.text(name, "QRS-adj. QTc", 13, theme.DIM)
        scene.text(value, str(scene.vitals.qtc_adjusted_ms), 15, theme.QT, "right", bold=True)
