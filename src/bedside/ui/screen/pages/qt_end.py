"""Staff pick the lead and move the T end, on an averaged beat that stands still."""

from functools import partial

from bedside.appliance.commands import CorrectQt, WithdrawQtCorrection
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import qt_plot
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import QtDraft, View

_STEP_S = 0.004
_TOUCH_STEP_S = 0.02  # a finger is no more exact


def draw(scene: Scene, area: Area) -> None:
    layout, view, gap = scene.layout, scene.view, scene.layout.gap
    assert view.qt_draft
    draft, beat = view.qt_draft, view.qt_draft.beat
    tools, body = scene.page(area, f"QT {1000 * (draft.t_off_s - beat.qrs_on_s):.0f} ms", layout.px(290))
    leads = sorted(beat.leads_mv())
    for place, lead in zip(tools.columns(1, 1, 1, gap=gap), leads, strict=False):
        name = scene.setup.info.channels[lead].name
        scene.button(place, name, partial(setattr, draft, "lead", lead), on=lead == draft.lead, size=15)
    plot, keys = body.split_y(-max(layout.px(50), 36))
    axis = qt_plot.draw_enlarged(scene, plot.split_y(-gap)[0], beat.in_lead(draft.lead), draft.t_off_s)
    first_s, last_s = beat.t_off_range_s()
    for step in range(round((last_s - first_s) / _TOUCH_STEP_S) + 1):
        at_s = first_s + step * _TOUCH_STEP_S
        left, right = (axis.x(at_s - beat.qrs_on_s + side * _TOUCH_STEP_S / 2) for side in (-1, 1))
        if right <= plot.right:
            scene.hotspot(Area(left, axis.area.y, right - left, axis.area.h), partial(_move, draft, at_s))
    earlier, later, automatic, apply = keys.columns(2, 2, 3, 3, gap=gap)
    scene.button(earlier, "◀", partial(_move, draft, draft.t_off_s - _STEP_S), "-", "[-]", size=22)
    scene.button(later, "▶", partial(_move, draft, draft.t_off_s + _STEP_S), "+", "=", "[+]", size=22)
    if scene.memory.qt_correction:
        scene.button(automatic, "Automatic", partial(_send, view, WithdrawQtCorrection()), size=15)
    else:
        scene.paragraph(automatic, "Touch where T ends", 12, theme.DIM, "centre")
    scene.button(apply, "Apply", lambda: _send(view, CorrectQt(beat, draft.lead, draft.t_off_s)), on=True)


def _move(draft: QtDraft, t_off_s: float) -> None:
    first_s, last_s = draft.beat.t_off_range_s()
    draft.t_off_s = min(max(t_off_s, first_s), last_s)


def _send(view: View, command: CorrectQt | WithdrawQtCorrection) -> None:
    view.send(command)
    view.open("qt")
