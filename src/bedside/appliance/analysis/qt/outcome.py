"""How the core asks for a QT measurement without being held up by it."""

from dataclasses import dataclass
from typing import Protocol

from bedside.appliance.analysis.qt.protocol import AveragedBeat, QtAlgorithm, QtMarks


@dataclass(frozen=True)
class Outcome:
    marks: QtMarks | None = None
    fault: str | None = None  # the algorithm raised, hung or answered nonsense


class QtRunner(Protocol):
    """Has one beat in hand at a time."""

    def submit(self, beat: AveragedBeat) -> None: ...

    def poll(self) -> Outcome | None:
        """The outcome for the submitted beat; None while it is not ready."""


class Inline:
    """Runs one of our own algorithms on the spot."""

    def __init__(self, algorithm: QtAlgorithm) -> None:
        self._algorithm = algorithm
        self._outcome: Outcome | None = None

    def submit(self, beat: AveragedBeat) -> None:
        self._outcome = Outcome(self._algorithm(beat))

    def poll(self) -> Outcome | None:
        return self._outcome
