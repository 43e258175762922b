"""Opens the question of who the patient is, while the unit is not sure. It is handed the time."""

from bedside.appliance.storage.memory import Memory
from bedside.ui.screen.pages import patient
from bedside.ui.screen.view import Question, View

OPEN_S = 60.0  # with nobody beside the unit, the traces get their room back; the alarm stays


class PatientPrompt:
    """It asks when the alarm comes, and again when that is acknowledged, but never during an emergency."""

    def __init__(self) -> None:
        self._asked: bool | None = None  # whether the alarm had been acknowledged then
        self._question: Question | None = None
        self._until = 0.0

    def step(self, memory: Memory, view: View, now: float) -> bool:
        """True if the view has changed."""
        doubt = patient.doubt(memory)
        if view.question and view.question is self._question and (not doubt or now > self._until):
            view.question = None
            return True
        if not doubt or doubt.acknowledged == self._asked or view.page != "main" or view.question:
            return False
        if any(alarm.priority == "high" and not alarm.ended for alarm in memory.annunciation.alarms):
            return False
        patient.ask_who(view, memory)
        self._asked, self._question, self._until = doubt.acknowledged, view.question, now + OPEN_S
        return True
