"""Each lead's averaged beat over its baseline, and the trend of the ST levels."""

from functools import partial

import numpy as np

from bedside.appliance.commands import ResetStBaseline
from bedside.appliance.events import StBeat
from bedside.appliance.measurements import MEASUREMENTS
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import trends
from bedside.ui.screen.scale import Scale
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question

_ROW = MEASUREMENTS["st_mv"]
_BEFORE_QRS_S, _AFTER_QRS_S = 0.1, 0.44
_LEAST_SPAN_MV = 0.8
_GRID_MV = 0.2


def draw(scene: Scene, area: Area) -> None:
    layout, view, baseline = scene.layout, scene.view, scene.memory.st_baseline
    beat = scene.memory.present_st if scene.vitals.st_mv else None
    tools, body = scene.page(area, "ST", layout.px(170))
    question = Question(
        "Take a new ST baseline?",
        [("Replace", partial(view.send, ResetStBaseline()))],
        "Changes will count from the present beat. The old baseline is lost.",
    )
    scene.button(tools, "New baseline", partial(view.ask, question), size=15)
    note, rest = body.split_y(layout.font_px(13) + layout.gap)
    upper, lower = rest.rows(5, 2, gap=layout.gap)
    leads = scene.setup.info.leads
    places = upper.columns(*[1] * max(len(leads), 2), gap=layout.gap)
    for place, lead, mv in zip(places, leads, scene.vitals.st_mv or [None] * len(leads), strict=False):
        _lead(scene, place, lead, None if mv is None else beat, baseline, _range_mv(beat, baseline))
    age_s = scene.vitals.t - baseline.t if baseline else 0
    span_s = next((span_s for span_s in trends.SPANS_S if span_s >= age_s), trends.SPANS_S[-1])
    trends.chart(scene, lower, _ROW, scene.memory.trends.last(span_s, _ROW.key)[_ROW.key])
    note, span = note.columns(4, 1)
    scene.text(note, _note(scene, beat, baseline), 13, theme.DIM if beat else theme.NOTICE)
    scene.text(span, f"trend {theme.span(span_s)}", 13, theme.DIM, "right")


def _note(scene: Scene, beat: StBeat | None, baseline: StBeat | None) -> str:
    if beat:
        words = [f"J + {1000 * (beat.st_s - beat.j_s):.0f} ms", f"grid {_GRID_MV} mV"]
    else:
        words = [": ".join(filter(None, ("No ST", scene.vitals.notes.get(_ROW.key))))]
    if baseline:
        words.append(f"grey: {scene.clock.at(baseline.t) if baseline.t > 0 else 'before the restart'}")
    return " · ".join(words)


def _range_mv(*beats: StBeat | None) -> tuple[float, float]:
    """Of the ST-T in all the leads, so that they share one scale. The QRS may be cut off."""
    st_t = [each.samples_mv[round(b.j_s * b.rate_hz) :] for b in beats if b for each in b.leads]
    values = np.concatenate([[0], *st_t])
    return float(values.min()), float(values.max())


def _lead(
    scene: Scene, area: Area, lead: int, beat: StBeat | None, baseline: StBeat | None, mv: tuple[float, float]
) -> None:
    layout = scene.layout
    now, before = (each.of_lead(lead) if each else None for each in (beat, baseline))
    scene.box(area, theme.BLACK)
    head, plot = area.inset(layout.gap, layout.px(2)).split_y(layout.font_px(15) + layout.px(3))
    name, level, change = head.columns(2, 3, 4)
    scene.text(name, scene.setup.info.channels[lead].name, 14, theme.DIM)
    scene.text(level, _ROW.text(now.st_mv) if now else theme.ABSENT, 15, _ROW.colour, bold=True)
    if now and before:
        scene.text(change, f"Δ {_ROW.text(now.st_mv - before.st_mv)}", 14, theme.WHITE, "right")
    scale = Scale(0.85 * plot.h / max(mv[1] - mv[0], _LEAST_SPAN_MV), sum(mv) / 2)
    for line, y in enumerate(scale.rows(_GRID_MV * np.arange(-25, 26, dtype=np.float32), plot.h), -25):
        if 0 <= y < plot.h:
            colour = theme.RULE if line else theme.FAINT
            scene.box(Area(plot.x, plot.y + int(y), plot.w, 1), colour, rounded=False)
    px_per_s = plot.w / (_BEFORE_QRS_S + _AFTER_QRS_S)
    if beat and now:
        for at_s, colour in ((beat.j_s, theme.FAINT), (beat.st_s, theme.WHITE)):
            x = plot.x + round((_BEFORE_QRS_S + at_s - beat.qrs_on_s) * px_per_s)
            scene.box(Area(x, plot.y, 1, plot.h), colour, rounded=False)
    for each, own, colour in ((baseline, before, theme.FAINT), (beat, now, _ROW.colour)):
        if each and own:
            first_x = (_BEFORE_QRS_S - each.qrs_on_s) * px_per_s
            scene.curve(plot, first_x, px_per_s / each.rate_hz, scale.rows(own.samples_mv, plot.h), colour)
