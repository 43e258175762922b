"""Who is in the bed: the line that shows it, and the page that corrects it."""

from functools import partial
from typing import get_args

from bedside.appliance.commands import EditPatient, SetPaced
from bedside.appliance.limits import PatientKind
from bedside.appliance.stay import MAX_NAME_CHARS, MAX_NUMBER_CHARS
from bedside.ui.screen import fonts, theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import keyboard, patient
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question, Typing, View

_LINE_SIZE = 16


def draw_line(scene: Scene, area: Area) -> Area:
    """Returns the room that is left below it."""
    layout, identity = scene.layout, scene.status.identity
    if not identity:
        return area
    size_px = layout.font_px(_LINE_SIZE)
    line, rest = area.split_y(size_px + layout.px(10))
    line = line.inset(layout.gap, 0)
    number_px = min(fonts.width_px(identity.number, size_px) + 2 * layout.gap, line.w // 2)
    name, number = line.split_x(-number_px)
    scene.text(name, identity.name, _LINE_SIZE, theme.WHITE, bold=True)
    scene.text(number, identity.number, _LINE_SIZE, theme.DIM, "right")
    scene.hotspot(line, partial(scene.view.open, "details"))
    return rest


def draw(scene: Scene, area: Area) -> None:
    view, status, gap = scene.view, scene.status, scene.layout.gap
    body = scene.page(area, "Patient")[1]
    if status.vacant:
        words, keys, _ = body.rows(1, 1, 1.1, gap=gap)
        scene.text(words, "This bed is empty.", 17, theme.WHITE, "centre")
        admit = partial(patient.ask_who, view, scene.memory)
        scene.button(keys.inset(keys.w // 4, gap), "Admit a patient", admit)
        return
    name, number, others = body.rows(1, 1, 1, gap=gap)
    kind, paced = others.columns(1, 1, gap=gap)
    who = status.identity
    numbering = Typing(
        "Number", who.number, MAX_NUMBER_CHARS, lambda text: view.send(EditPatient(number=text)), True, True
    )
    for cell, typing, key in ((name, _naming(view, who.name), "n"), (number, numbering, "u")):
        scene.tile(
            cell, typing.caption, typing.text or "Not given", partial(keyboard.begin, view, typing), key
        )
    scene.tile(kind, "Kind", status.patient.title(), partial(_ask_kind, view, status.patient))
    present = "Yes" if status.paced else "No"
    answers = [(label, partial(view.send, SetPaced(label == "Yes"))) for label in ("Yes", "No")]
    scene.tile(
        paced, "Pacemaker", present, partial(view.ask, Question("Pacemaker", answers, present=present))
    )


def ask_name(view: View) -> None:
    keyboard.begin(view, _naming(view, ""))


def _naming(view: View, name: str) -> Typing:
    return Typing("Name", name, MAX_NAME_CHARS, lambda text: view.send(EditPatient(name=text)))


def _ask_kind(view: View, present: PatientKind) -> None:
    others = (kind for kind in get_args(PatientKind) if kind != present)
    answers = [(kind.title(), partial(view.send, EditPatient(patient=kind))) for kind in others]
    text = "All limits are set anew for that kind. If this is another patient, admit them instead."
    view.ask(Question("Correct the kind of patient?", answers, text))
