"""Typing in a blood pressure that somebody has just taken."""

from functools import partial

from bedside.appliance.commands import EnterBloodPressure
from bedside.appliance.measurements import MEASUREMENTS
from bedside.errors import BedsideError
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import PressureDraft, View
from bedside.ui.text.numbers import age

_ROW = MEASUREMENTS["nibp"]
_MOST_FIGURES = 3


def begin(view: View) -> None:
    view.pressure = PressureDraft()
    view.open("pressure")


def draw(scene: Scene, area: Area) -> None:
    layout, view, gap, last = scene.layout, scene.view, scene.layout.gap, scene.vitals.nibp
    _, body = scene.page(area, f"{_ROW.name}, {_ROW.unit}")
    if scene.status.standby:
        scene.paragraph(body, "Resume monitoring first.", 17, theme.WHITE, "centre")
        return
    fields, keys, foot = body.rows(5, 9, 3, gap=gap)
    for place, (cell, part) in enumerate(zip(fields.columns(1, 1, 1, gap=gap), _ROW.parts, strict=True)):
        caption, text = part.name + ", if known" * (part.key == "mean"), view.pressure.texts[place] or "–"
        scene.tile(cell, caption, text, partial(_choose, view, place), on=place == view.pressure.place)
    figures, others = keys.columns(5, 2.6, gap=gap)
    for cell, figure in zip(figures.grid(5, 2, gap), "1234567890", strict=True):
        scene.button(cell, figure, partial(_type, view, figure), figure, f"[{figure}]", size=24)
    upper, lower = others.rows(1, 1, gap=gap)
    erase, onwards = upper.columns(1, 1, gap=gap)
    scene.button(erase, "⌫", partial(_erase, view), "backspace", size=22)
    scene.button(onwards, "Next", partial(_choose, view, view.pressure.place + 1), "/", "[/]")
    scene.button(lower, "Save", partial(_save, view), *(() if view.focus else ("return", "enter")), on=True)
    words = (
        f"Last: {last}, {age(last, scene.vitals.t)}" if last else "Type the reading that you have just taken."
    )
    colour = theme.NOTICE if view.refusal else theme.DIM
    scene.text(foot.inset(layout.gap, 0), view.refusal or words, 14, colour, "centre")


def _choose(view: View, place: int) -> None:
    view.pressure.place = place % len(_ROW.parts)


def _type(view: View, figure: str) -> None:
    """It never moves on by itself, which would put a doubled figure into the next field."""
    draft, view.refusal = view.pressure, ""
    text = draft.texts[draft.place]
    if len(text) < _MOST_FIGURES:
        draft.texts[draft.place] = (text + figure).lstrip("0")
    else:
        view.refusal = "That field is full. Press Next, or erase."


def _erase(view: View) -> None:
    draft, view.refusal = view.pressure, ""
    draft.texts[draft.place] = draft.texts[draft.place][:-1]


def _save(view: View) -> None:
    sys, dia, mean = view.pressure.texts
    if not (sys and dia):
        view.pressure.place, view.refusal = (
            bool(sys),
            f"Type the {'diastolic' if sys else 'systolic'} pressure.",
        )
        return
    try:
        view.send(EnterBloodPressure(int(sys), int(dia), int(mean) if mean else None))
    except BedsideError as error:
        view.refusal = f"{str(error)[0].upper()}{str(error)[1:]}."
    else:
        view.open("main")
