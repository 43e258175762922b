"""Setting the date and the time."""

import calendar
import time
from datetime import datetime
from functools import partial

from bedside.appliance.supervisor.unit_messages import Outcome
from bedside.drivers.host.helper import YEARS, SetDate
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import View

FORMS = {"year": "%Y", "month": "%b", "day": "%d", "hour": "%H h", "minute": "%M min"}


def values_of(field: str, date: datetime) -> range:
    days = range(1, calendar.monthrange(date.year, date.month)[1] + 1)
    return {"year": YEARS, "month": range(1, 13), "day": days, "hour": range(24), "minute": range(60)}[field]


def changed(date: datetime, field: str, value: int) -> datetime:
    """31 January becomes 28 February."""
    year, month, day, hour, minute = (value if name == field else getattr(date, name) for name in FORMS)
    return datetime(year, month, min(day, calendar.monthrange(year, month)[1]), hour, minute)


def present() -> datetime:
    now = datetime.now()
    return changed(now, "year", min(max(now.year, YEARS[0]), YEARS[-1]))


def begin(view: View) -> None:
    view.unit.date, view.unit.date_sent = present(), False
    view.open("date")


def draw(scene: Scene, area: Area) -> None:
    view, unit, gap = scene.view, scene.moment.unit, scene.layout.gap
    tools, body = scene.page(area, f"Date and time · {time.strftime('%Z')}", scene.layout.px(120))
    if unit.date_source == "network":
        text = f"The date comes from a time server: {time.strftime('%d %b %Y, %H:%M')}."
        scene.paragraph(body.inset(2 * gap, 0), text, 17, theme.WHITE, "centre")
        return
    scene.button(tools, "Set", partial(_set, view), "y", on=True)
    fields, words = body.rows(4, 1, gap=gap)
    for column, (field, form) in zip(fields.columns(*[1] * len(FORMS), gap=gap), FORMS.items(), strict=True):
        up, value, down = column.rows(1, 0.8, 1)
        more, less = (("+", "=", "[+]"), ("-", "[-]")) if field == view.unit.date_field else ((), ())
        scene.button(up, "+", partial(_step, view, field, +1), *more, size=26)
        scene.text(value, view.unit.date.strftime(form), 22, theme.WHITE, "centre", bold=True)
        scene.button(down, "−", partial(_step, view, field, -1), *less, size=26)
    if view.unit.date_sent and unit.date:
        draw_outcome(scene, words, unit.date)


def draw_outcome(scene: Scene, area: Area, outcome: Outcome) -> None:
    scene.paragraph(area, outcome.text, 15, theme.WHITE if outcome.ok else theme.NOTICE, "centre")


def _step(view: View, field: str, way: int) -> None:
    date, view.unit.date_field = view.unit.date, field
    values = values_of(field, date)
    place = values.index(getattr(date, field)) + way
    place = min(max(place, 0), len(values) - 1) if field == "year" else place % len(values)
    view.unit.date, view.unit.date_sent = changed(date, field, values[place]), False


def _set(view: View) -> None:
    view.unit.date_sent = True
    view.send(SetDate(int(view.unit.date.timestamp())))
