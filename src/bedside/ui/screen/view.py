"""What the user has opened and chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from msgspec.structs import replace

from bedside.appliance.alarms.limits import Limits
from bedside.appliance.dsp.spectra import Dwt, Stft
from bedside.appliance.events import AlarmChange
from bedside.appliance.storage.history import Strip
from bedside.appliance.supervisor.messages import Preferences, Request
from bedside.ui.screen.layout import Area

Page = Literal["main", "review", "alarms", "limits", "qt", "trends", "spectrum", "menu"]
Action = Callable[[], object]


@dataclass(frozen=True)
class Question:
    """A choice or a confirmation, shown in place of the page that asked."""

    title: str
    answers: Sequence[tuple[str, Action]]
    text: str = ""
    present: str | None = None  # the answer that holds now


@dataclass
class Review:
    """A strip that stands still: the frozen history, or an alarm's."""

    strip: Strip
    centre_s: float
    alarm: AlarmChange | None = None


@dataclass
class View:
    preferences: Preferences
    send: Callable[[Request], object]
    page: Page = "main"
    question: Question | None = None
    review: Review = field(default_factory=lambda: Review(Strip(), 0.0))
    focus: Area | None = None  # the button that Enter presses
    limit: str = "hr_low"  # the one that − and + change
    asked_limits: Limits | None = None  # sent, and not yet confirmed: quick presses build on it
    refusal: str = ""
    first_alarm: int = 0  # of the list, counted from the newest
    trend_span_s: int = 300
    spectrum: Stft | Dwt | None = None  # None: the default for the source's rate

    def open(self, page: Page) -> None:
        self.page, self.question, self.asked_limits, self.refusal = page, None, None, ""

    def ask(self, question: Question) -> None:
        self.question = question

    def show_strip(self, review: Review) -> None:
        self.review = review
        self.open("review")

    def choose_spectrum(self, choice: Stft | Dwt) -> None:
        self.spectrum = choice

    def back(self) -> None:
        if self.question:
            self.question = None
        else:
            self.open("alarms" if self.page == "review" and self.review.alarm else "main")

    def prefer(self, **changes: Any) -> None:
        self.preferences = replace(self.preferences, **changes)
        self.send(self.preferences)
