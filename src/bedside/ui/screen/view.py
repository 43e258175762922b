"""What the user has opened and chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from msgspec.structs import replace

from bedside.appliance.alarms.episodes import Alarm
from bedside.appliance.dsp.spectra import Dwt, Stft
from bedside.appliance.events import Priority, QtBeat
from bedside.appliance.limits import Limits
from bedside.appliance.storage.history import Strip
from bedside.appliance.supervisor.messages import Preferences, Request
from bedside.ui.screen.layout import Area
from bedside.ui.screen.unit_view import UnitView

Page = Literal[
    "main",
    "review",
    "alarms",
    "episode",
    "switches",
    "limits",
    "qt",
    "qt_end",
    "st",
    "trends",
    "pressure",
    "spectrum",
    "menu",
    "details",
    "keyboard",
    "unit",
    "date",
    "sound_test",
    "calibration",
]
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
    alarm: Alarm | None = None
    whole: bool = False  # it stands for the alarm's episode


@dataclass
class QtDraft:
    """A T end that is being set, and has not been applied yet."""

    beat: QtBeat
    lead: int
    t_off_s: float


@dataclass
class Typing:
    """A line that is being typed, and has not been applied yet."""

    caption: str
    text: str
    most: int  # characters
    done: Callable[[str], object]
    figures: bool = False  # their keys are shown, in place of the letters
    capitals: bool = False
    shifted: bool = False
    page: int = 0  # of the alphabet


@dataclass
class PressureDraft:
    """A blood pressure that is being typed."""

    texts: list[str] = field(default_factory=lambda: ["", "", ""])  # systolic, diastolic and mean
    place: int = 0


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
    first_row: dict[Page, int] = field(default_factory=dict)  # of each list
    lowest: Priority = "low"  # of the episodes listed
    episode: int = 0  # whose alarms are listed
    trend_span_s: int = 300
    qt_draft: QtDraft | None = None
    pressure: PressureDraft = field(default_factory=PressureDraft)
    spectrum: Stft | Dwt | None = None  # None: the default for the source's rate
    typing: Typing | None = None
    alphabet: str = "Latin"
    admitting: bool = False  # an admission was asked for here, so the name comes next
    unit: UnitView = field(default_factory=UnitView)

    def open(self, page: Page) -> None:
        if page == "main":
            self.first_row, self.lowest = {}, "low"  # or the next nurse would miss the newest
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
        elif self.page == "qt_end":
            self.open("qt")
        elif self.page == "review" and self.review.alarm:
            self.open("alarms" if self.review.whole else "episode")
        elif self.page == "keyboard":
            self.open("details")
        elif self.page == "date":
            self.open("unit")
        else:
            self.open("alarms" if self.page == "episode" else "main")

    def prefer(self, **changes: Any) -> None:
        self.preferences = replace(self.preferences, **changes)
        self.send(self.preferences)
