"""Touch calibration: five crosses, tapped in turn. The banner and the numbers stay in sight."""

from bedside.appliance.supervisor.unit_messages import SaveCalibration
from bedside.drivers.panel.display import Touch
from bedside.drivers.panel.touch import Calibration, Point, share_of
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import View


def begin(view: View) -> None:
    view.unit.targets, view.unit.taps, view.unit.taps_refused = [], [], False
    view.open("calibration")


def draw(scene: Scene, area: Area) -> None:
    layout, state = scene.layout, scene.view.unit
    arm, line = max(layout.px(16), 12), layout.px(1.5)
    inner = area.inset(arm + layout.gap, arm + layout.gap)
    places = [
        (inner.x, inner.y),
        (inner.right, inner.y),
        (inner.right, inner.bottom),
        (inner.x, inner.bottom),
    ]
    places.append((inner.x + inner.w // 2, inner.y + inner.h // 2))
    state.targets = [share_of(Touch(*place), layout.whole[2:]) for place in places]
    scene.box(area, theme.PANEL)
    upper, _, lower = inner.inset(arm, 0).rows(2, 1, 2)
    text = f"Cross {len(state.taps) + 1} of {len(places)}: tap its middle with a stylus or a fingernail."
    scene.paragraph(upper, text, 17, theme.WHITE, "centre")
    if state.taps_refused:
        scene.paragraph(lower, "Those taps did not agree. Please start again.", 15, theme.NOTICE, "centre")
    else:
        scene.paragraph(lower, "To leave it as it is, wait.", 15, theme.DIM, "centre")
    x, y = places[len(state.taps)]
    for dx, dy in ((arm, line), (line, arm)):
        scene.box(Area(x - dx, y - dy, 2 * dx + 1, 2 * dy + 1), theme.WHITE, rounded=False)


def tap(view: View, reported: Point) -> None:
    state = view.unit
    if not state.targets:  # no cross has been drawn yet
        return
    state.taps.append(reported)
    if len(state.taps) < len(state.targets):
        return
    fitted = Calibration.fitted(state.taps, state.targets)
    state.taps, state.taps_refused = [], fitted is None
    if fitted:
        view.send(SaveCalibration(fitted))
        view.open("main")
