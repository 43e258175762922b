"""The column of numbers, which every page leaves in view. It has a tile for each fitted measurement."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from bedside.appliance.events import ShownAlarm
from bedside.appliance.measurements import MEASUREMENTS, BloodPressure, Measurement
from bedside.ui.screen import fonts, theme, top_bar
from bedside.ui.screen.items import Text
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import pressure
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.theme import Colour
from bedside.ui.screen.view import Page
from bedside.ui.text import numbers

_PAGES: dict[str, Page] = {"qtc_ms": "qt", "st_mv": "st"}  # any other tile opens its limits
_LARGEST, _LARGEST_SMALL = 118, 54  # of the figures
_SMALLEST_PX = 9


@dataclass(frozen=True)
class _Tile:
    head: Area  # what the title leaves of it
    body: Area
    ink: Colour
    quiet: Colour

    @property
    def notice(self) -> Colour:
        return theme.NOTICE if self.quiet == theme.DIM else self.quiet


def draw(scene: Scene) -> None:
    gap, rows = scene.layout.gap, scene.measurements
    lines = _lines([row for row in rows if not row.beside])
    areas = scene.layout.numerics.inset(gap, gap).rows(*(_share(line, lines) for line in lines), gap=gap)
    for line, whole in zip(lines, areas, strict=True):
        for row, area in zip(line, whole.columns(*[1] * len(line), gap=gap), strict=True):
            if row.key == "qtc_ms":
                _qt(scene, area, row, in_full=len(line) == 1 and len(lines) <= 3)
            elif row.shape == "reading":
                _reading(scene, area, row)
            elif row.shape == "leads":
                _leads(scene, area, row)
            else:
                _number(scene, area, row, rows)
            scene.hotspot(area, partial(_open, scene, row))


def _lines(rows: list[Measurement]) -> list[list[Measurement]]:
    """Small tiles pair up, from the bottom, when the column would be too full."""
    lines = [[row] for row in rows]
    single = [line for line in lines if not line[0].large and line[0].shape != "reading"]
    while len(lines) > (3 if len(rows) <= 4 else 4) and len(single) >= 2:
        lower, upper = single.pop(), single.pop()
        lines.remove(lower)
        upper += lower
    return lines


def _share(line: list[Measurement], lines: list[list[Measurement]]) -> int:
    if line[0].large:
        return 43 if line is lines[0] else 36
    return 35 if len(lines) <= 3 and line[0].key == "qtc_ms" else 22 if len(lines) <= 3 else 26


def _open(scene: Scene, row: Measurement) -> None:
    if row.shape == "reading":
        pressure.begin(scene.view)
    elif row.key in _PAGES:
        scene.view.open(_PAGES[row.key])
    elif limit := row.limit_of("low" if row.large and row.place else "high") or row.limit_of("low"):
        scene.view.open("limits")
        scene.view.limit = limit


def _alarm(scene: Scene, names: Sequence[str]) -> ShownAlarm | None:
    shown = () if scene.moment.stalled else scene.memory.annunciation.alarms
    return next((alarm for alarm in shown if alarm.name in names and not alarm.ended), None)


def _tile(
    scene: Scene, area: Area, row: Measurement, *, unit: bool = True, also: Sequence[str] = ()
) -> _Tile:
    """Its ground and its title, lit by its alarm if any."""
    layout = scene.layout
    ground, ink, quiet = theme.PANEL, row.colour, theme.DIM
    if alarm := _alarm(scene, (*row.alarms, *also)):
        ground, ink = top_bar.colours(scene, alarm)
        quiet = ink
    scene.box(area, ground)
    is_wide, size = area.w > layout.numerics.w / 2, 17 if area.h > layout.px(80) else 14
    inside = area.inset(layout.px(9 if is_wide else 6), layout.px(4 if size == 17 else 3))
    head, body = inside.split_y(layout.font_px(size) + layout.px(5 if size == 17 else 3))
    for text, text_size, colour in ((row.label, size, ink), (row.unit * (unit and is_wide), 12, quiet)):
        if text:
            bold = text == row.label
            part, head = head.split_x(fonts.width_px(text, layout.font_px(text_size), bold) + layout.px(6))
            scene.text(part, text, text_size, colour, bold=bold)
    return _Tile(head, body, ink, quiet)


def _figures(scene: Scene, area: Area, text: str, colour: Colour, largest: float) -> None:
    """As large as the area allows. Unlike other text, they shrink further before they are cut."""
    size_px = min(scene.layout.font_px(largest), round(area.h * 0.94 / fonts.CAP_HEIGHT))
    widest = "".join("8" if letter.isdigit() else letter for letter in text)
    scene.items.append(Text(area, text, _fitting_px(widest, size_px, area.w), colour, "right", True))


@lru_cache(maxsize=64)
def _fitting_px(text: str, size_px: int, room_px: int) -> int:
    while size_px > _SMALLEST_PX and (width_px := fonts.width_px(text, size_px, True)) > room_px:
        size_px = max(min(size_px - 1, size_px * room_px // width_px + 1), _SMALLEST_PX)
    return size_px


def _limits(scene: Scene, tile: _Tile, body: Area, row: Measurement) -> Area:
    """Draw them at the left of `body`, and return the rest."""
    layout, keys = scene.layout, (row.limit_of("high"), row.limit_of("low"))
    texts = [row.text(getattr(scene.status.limits, key)) if key else "" for key in keys]
    size = 14 if body.w > layout.numerics.w / 2 else 11
    if body.h < 2 * layout.font_px(size):  # a note has taken their room
        return body
    side, rest = body.split_x(
        max(fonts.width_px(text, layout.font_px(size)) for text in texts) + layout.px(3)
    )
    line_px = min(layout.font_px(size) + layout.px(3), side.h // 2)
    for part, text in zip(side.inset(0, side.h // 2 - line_px).rows(1, 1), texts, strict=True):
        scene.text(part, text, size, tile.quiet)
    return rest


def _number(scene: Scene, area: Area, row: Measurement, rows: list[Measurement]) -> None:
    layout, vitals = scene.layout, scene.vitals
    beside = [other for other in rows if other.beside == row.key]
    largest = _LARGEST if row.large else 46
    row = _stand_in(scene, row, rows) or row
    theirs = [name for other in beside if other.stands_in_for for name in other.alarms]
    tile = _tile(scene, area, row, unit=not beside or area.h > layout.px(120), also=theirs)
    head, body = tile.head, tile.body
    if "hr" in (row.key, row.stands_in_for) and head.w > 2 * head.h:
        head, mark = head.split_x(-head.h)
        scene.beat_mark = Text(mark, "♥", layout.font_px(22), tile.ink, "right")
    if beside and area.h > layout.px(120):
        body, head = body.split_y(-layout.font_px(13) - layout.px(5))
    if note := vitals.notes.get(row.key):
        if head.w < fonts.width_px(note, layout.font_px(11)):
            body, head = body.split_y(-layout.font_px(11) - layout.px(2))
        scene.text(head, note, 13 if row.large else 11, tile.notice, "right")
    elif beside and row.key == beside[0].beside:
        words = "  ".join(
            f"{other.label}  {numbers.figure(other, getattr(vitals, other.key))}" for other in beside
        )
        strong = any(other.trend for other in beside)
        scene.text(head, words, 16 if strong else 13, tile.ink if strong else tile.quiet, "right")
    value = numbers.figure(row, getattr(vitals, row.key))
    _figures(scene, _limits(scene, tile, body, row), value, tile.ink, largest)


def _stand_in(scene: Scene, row: Measurement, rows: list[Measurement]) -> Measurement | None:
    """The pulse takes the heart rate's place while the ECG gives none, unless an emergency is why.

    A pulse that has a tile of its own stays there.
    """
    if getattr(scene.vitals, row.key) is not None or _alarm(scene, row.alarms):
        return None
    others = (other for other in rows if other.stands_in_for == row.key and other.beside)
    return next((o for o in others if getattr(scene.vitals, o.key) is not None), None)


def _leads(scene: Scene, area: Area, row: Measurement) -> None:
    """Of more than two leads, the two that are furthest from zero."""
    layout, value, tile = scene.layout, getattr(scene.vitals, row.key), _tile(scene, area, row)
    if area.w <= layout.numerics.w / 2:
        scene.text(tile.head, row.unit, 12, tile.quiet)
    if value is None:
        note = scene.vitals.notes.get(row.key, "")
        body, foot = tile.body.split_y(tile.body.h - (layout.font_px(11) + layout.px(2)) * bool(note))
        scene.text(foot, note, 11, tile.quiet, "right")
        _figures(scene, body, numbers.ABSENT, tile.ink, 30)
        return
    leads = numbers.furthest(value, 2)
    for lead, line in zip(leads, tile.body.rows(*[1] * len(leads)), strict=True):
        name, rest = line.split_x(round(line.w * 0.3))
        scene.text(name, scene.lead_names[lead], 12, tile.quiet)
        _figures(scene, rest.inset(0, layout.px(2)), numbers.figure(row, value[lead]), tile.ink, 30)
    if row.key in scene.vitals.notes:
        scene.text(tile.head, "?", 14, tile.notice, "right", bold=True)


def _reading(scene: Scene, area: Area, row: Measurement) -> None:
    reading: BloodPressure | None = getattr(scene.vitals, row.key)
    tile, t = _tile(scene, area, row, unit=not scene.layout.compact), scene.vitals.t
    if reading is None:
        _figures(scene, tile.body, numbers.ABSENT, tile.ink, 46)
        return
    is_old = t - reading.t > numbers.OLD_AFTER_S
    ink = theme.FAINT if is_old else tile.ink
    scene.text(tile.head, numbers.age(reading, t), 13, tile.notice if is_old else tile.quiet, "right")
    pair, mean = tile.body.columns(3, 1, gap=scene.layout.gap)
    _figures(scene, pair.inset(0, scene.layout.px(3)), f"{reading.sys}/{reading.dia}", ink, 46)
    _figures(scene, mean, f"({reading.mean})", ink, 19)


def _qt(scene: Scene, area: Area, row: Measurement, *, in_full: bool) -> None:
    layout, vitals, tile = scene.layout, scene.vitals, _tile(scene, area, row)
    limit = "no alarm" if vitals.qt_warning else f"≤ {scene.status.limits.qtc_high_ms:g}"
    value = numbers.figure(row, vitals.qtc_ms)
    if not in_full:  # the QT page has the rest
        doubted = vitals.qt_warning and vitals.qtc_ms is not None
        scene.text(tile.head, "⚠" * bool(doubted), 14, tile.notice, "right")
        body = tile.body if doubted else _limits(scene, tile, tile.body, row)
        _figures(scene, body, value + "?" * bool(doubted), tile.ink, 46)
        return
    scene.text(tile.head, limit, 14, tile.quiet, "right")
    note = vitals.qt_reason if vitals.qtc_ms is None else vitals.qt_warning and f"⚠ {vitals.qt_warning}"
    body, foot = tile.body.split_y(-round(layout.font_px(12) * 2.6))
    side, large = body.columns(9, 11, gap=layout.gap)
    change = theme.ABSENT if vitals.qtc_change_ms is None else theme.signed(vitals.qtc_change_ms)
    texts = {"QT": numbers.figure(MEASUREMENTS["qt_ms"], vitals.qt_ms), "ΔQTc": change}
    for line, (name, text) in zip(side.rows(1, 1), texts.items(), strict=True):
        scene.text(line, name, 12, tile.quiet)
        scene.text(line.split_x(round(layout.font_px(12) * 2.9))[1], text, 18, tile.ink, "right", bold=True)
    _figures(scene, large.split_x(layout.gap)[1], value, tile.ink, _LARGEST_SMALL)
    words = [note or scene.status.qtc_formula.title()]
    if vitals.qtc_adjusted_ms is not None:
        words.append(f"adjusted {vitals.qtc_adjusted_ms}")
    elif vitals.qt_uncertainty_ms is not None and not note:
        words.append(f"QT ± {vitals.qt_uncertainty_ms}")
    warned = note and vitals.qtc_ms is not None
    scene.paragraph(foot, " · ".join(words), 12, tile.notice if warned else tile.quiet, "right")
