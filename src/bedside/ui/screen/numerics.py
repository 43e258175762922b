"""The column of numbers, which every page leaves in view."""

from collections.abc import Collection

from bedside.ui.screen import theme, top_bar
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.theme import Colour, number

_RATE_ALARMS = ("asystole", "vf", "vt", "extreme_brady", "extreme_tachy", "hr_low", "hr_high")


def draw(scene: Scene) -> None:
    gap = scene.layout.gap
    rate, qt, temperature = scene.layout.numerics.inset(gap, gap).rows(43, 35, 22, gap=gap)
    _heart_rate(scene, rate)
    _qt(scene, qt)
    _temperature(scene, temperature)
    scene.hotspot(rate, lambda: _open_limit(scene, "hr_high"))
    scene.hotspot(qt, lambda: scene.view.open("qt"))
    scene.hotspot(temperature, lambda: _open_limit(scene, "temp_high_c"))


def _open_limit(scene: Scene, name: str) -> None:
    scene.view.open("limits")
    scene.view.limit = name


def _tile(
    scene: Scene, area: Area, name: str, unit: str, colour: Colour, alarms: Collection[str]
) -> tuple[Area, Area, Colour, Colour]:
    """Draw a tile, lit by its alarm if any. Returns its head and body, and a strong and a quiet ink."""
    layout = scene.layout
    shown = () if scene.moment.stalled else scene.memory.annunciation.alarms
    ground, ink, quiet = theme.PANEL, colour, theme.DIM
    if alarm := next((alarm for alarm in shown if alarm.name in alarms and not alarm.ended), None):
        ground, ink = top_bar.colours(scene, alarm)
        quiet = ink
    scene.box(area, ground)
    head, body = area.inset(layout.px(9), layout.px(4)).split_y(layout.font_px(17) + layout.px(5))
    title, rest = head.split_x(round(layout.font_px(17) * (0.75 * len(name) + 0.4)))
    scene.text(title, name, 17, ink, bold=True)
    scene.text(rest, unit, 12, quiet)
    return head, body, ink, quiet


def _limits(scene: Scene, area: Area, high: str, low: str, colour: Colour) -> None:
    line_px = scene.layout.font_px(14) + scene.layout.px(3)
    upper, lower = area.inset(0, area.h // 2 - line_px).rows(1, 1)
    scene.text(upper, high, 14, colour)
    scene.text(lower, low, 14, colour)


def _heart_rate(scene: Scene, area: Area) -> None:
    layout, limits, vitals = scene.layout, scene.status.limits, scene.vitals
    head, body, ink, quiet = _tile(scene, area, "HR", "bpm", theme.ECG, _RATE_ALARMS)
    if scene.moment.beat:
        scene.text(head.split_x(-2 * head.h)[1], "♥", 24, ink, "right")
    body, foot = body.split_y(-layout.font_px(13) - layout.px(5))
    side, value = body.split_x(2 * layout.font_px(14))
    _limits(scene, side, f"{limits.hr_high:g}", f"{limits.hr_low:g}", quiet)
    scene.text(value, number(vitals.hr), 118, ink, "right", bold=True)
    scene.text(foot, f"PVC/min  {number(vitals.pvc_per_min)}", 13, quiet, "right")


def _qt(scene: Scene, area: Area) -> None:
    layout, vitals = scene.layout, scene.vitals
    head, body, ink, quiet = _tile(scene, area, "QTc", "ms", theme.QT, ("qtc_high", "qtc_change"))
    limit = "no alarm" if vitals.qt_warning else f"≤ {scene.status.limits.qtc_high_ms:g}"
    scene.text(head, limit, 14, quiet, "right")
    note = vitals.qt_reason if vitals.qtc_ms is None else vitals.qt_warning and f"⚠ {vitals.qt_warning}"
    body, foot = body.split_y(-round(layout.font_px(12) * 2.6))
    side, value = body.columns(9, 11, gap=layout.gap)
    change = theme.ABSENT if vitals.qtc_change_ms is None else theme.signed(vitals.qtc_change_ms)
    for row, name, text in zip(side.rows(1, 1), ("QT", "ΔQTc"), (number(vitals.qt_ms), change), strict=True):
        scene.text(row, name, 12, quiet)
        scene.text(row.split_x(round(layout.font_px(12) * 2.9))[1], text, 18, ink, "right", bold=True)
    scene.text(value.split_x(layout.gap)[1], number(vitals.qtc_ms), 54, ink, "right", bold=True)
    warned = note and vitals.qtc_ms is not None and quiet == theme.DIM
    words = [note or scene.status.qtc_formula.title()]
    if vitals.qtc_adjusted_ms is not None:
        words.append(f"adjusted {vitals.qtc_adjusted_ms}")
    elif vitals.qt_uncertainty_ms is not None and not note:
        words.append(f"QT ± {vitals.qt_uncertainty_ms}")
    scene.paragraph(foot, " · ".join(words), 12, theme.NOTICE if warned else quiet, "right")


def _temperature(scene: Scene, area: Area) -> None:
    layout, limits = scene.layout, scene.status.limits
    _, body, ink, quiet = _tile(scene, area, "Temp", "°C", theme.TEMP, ("temp_low", "temp_high"))
    side = body.split_x(3 * layout.font_px(14))[0]
    _limits(scene, side, f"{limits.temp_high_c:.1f}", f"{limits.temp_low_c:.1f}", quiet)
    value = body.split_x(side.w)[1].split_y(-layout.px(6))[0]
    scene.text(value, number(scene.vitals.temp_c, ".1f"), 46, ink, "right", bold=True)
