"""Standby, admission and discharge. Whatever stops the alarms or forgets a patient is asked twice."""

from functools import partial
from typing import get_args

from bedside.appliance.commands import Admit, Command, ConfirmPatient, Discharge, Standby
from bedside.appliance.events import ShownAlarm
from bedside.appliance.limits import PatientKind
from bedside.appliance.storage.memory import Memory
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question, View

_ERASED = "The history, trends, alarm list and QT baseline are erased"
# The answer names the kind, so that nobody confirms a newborn under an adult's limits.
SAME: dict[PatientKind, str] = {"adult": "Same adult", "paediatric": "Same child", "neonatal": "Same newborn"}


def draw_standby(scene: Scene, area: Area) -> None:
    vacant = scene.status.vacant
    _, title, note, _, keys, _ = area.rows(3, 3, 1.5, 2.5, 2.2, 1.2)
    scene.text(title, "Empty bed" if vacant else "Standby", 54, theme.WHITE, "centre", bold=True)
    words = "Nobody is monitored." if vacant else "The patient is not monitored."
    scene.text(note, f"{words} No alarm will sound.", 17, theme.NOTICE, "centre")
    left, right = keys.inset(area.w // 10, 0).columns(1, 1, gap=2 * scene.layout.gap)
    scene.button(left, "Resume", partial(resume, scene.view), on=not vacant, size=18)
    scene.button(right, "Admit a patient", partial(ask_who, scene.view, scene.memory), on=vacant, size=18)


def command(view: View, order: Command) -> None:
    """Send it, and return to the traces to see its effect."""
    view.send(order)
    view.open("main")


def resume(view: View) -> None:
    command(view, Standby(False))


def ask_standby(view: View) -> None:
    text = "Monitoring and all alarms stop until you resume. The patient's data is kept."
    view.ask(Question("Go to standby?", [("Standby", partial(command, view, Standby()))], text))


def doubt(memory: Memory) -> ShownAlarm | None:
    """The alarm by which the unit says that it is not sure who the patient is."""
    return next((alarm for alarm in memory.annunciation.alarms if alarm.name == "confirm_patient"), None)


def ask_who(view: View, memory: Memory) -> None:
    """Admit a patient; or, while the unit is in doubt, keep the one that it has."""
    if not ((alarm := doubt(memory)) and memory.status):
        return ask_admit(view)
    kind = memory.status.patient
    who = memory.status.identity
    whose = f" for {who.name or who.number}" if who else ""
    text = f"{alarm.detail.capitalize()}. It uses {kind} limits{whose}. If that is wrong, admit the patient."
    answers = [(SAME[kind], partial(command, view, ConfirmPatient())), ("Admit", partial(ask_admit, view))]
    return view.ask(Question("Who is in this bed?", answers, text))


def ask_admit(view: View, paced: bool | None = None) -> None:
    """`paced` is None until its key is pressed: the settings then decide."""
    kinds = [(kind.title(), partial(_admit, view, Admit(kind, paced))) for kind in get_args(PatientKind)]
    pacemaker = ("Paced", partial(ask_admit, view, not paced))
    text = f"{_ERASED}, and the limits are set for the patient's kind. For a pacemaker, press Paced first."
    view.ask(Question("Admit a new patient?", [pacemaker, *kinds], text, present="Paced" if paced else None))


def _admit(view: View, admission: Admit) -> None:
    """Monitoring begins at once, and does not wait for a name."""
    command(view, admission)
    view.admitting = True


def ask_discharge(view: View) -> None:
    answers = [("Discharge", partial(command, view, Discharge()))]
    view.ask(Question("Discharge the patient?", answers, f"{_ERASED}, and the monitor goes to standby."))
