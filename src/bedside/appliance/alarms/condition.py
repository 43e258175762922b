"""What an analyser tells the alarm machine."""

from collections.abc import Mapping
from dataclasses import dataclass

import msgspec


class Condition(msgspec.Struct, frozen=True):
    """An alarm's condition that holds now. Times are seconds of signal.

    An alarm is raised and cleared seconds after the event itself, and the displayed rate is an average
    that lags behind it. These fields let the log tell of the event instead.
    """

    detail: str = ""  # true now, beside the numbers on show: "134, limit 120"
    summary: str = ""  # for when it is over, where `detail` would not do: "up to 134, limit 120"
    severity: float = 0  # the log keeps the summary of the first moment at which this was greatest
    hr: int | None = None  # the event's own rate
    began: float | None = None  # None: when it was first reported
    until: float | None = None  # the last sign of it so far. None: now


# By the alarm's name. A bare text is a condition that has only a detail.
Conditions = Mapping[str, Condition | str]


@dataclass
class Course:
    """One condition, from its first report until it has been absent for its hold time."""

    first_t: float
    last_t: float
    began: float
    until: float
    detail: str  # for the banner
    worst: Condition

    @classmethod
    def of(cls, t: float, condition: Condition) -> "Course":
        return cls(t, t, t, t, condition.detail, condition)

    @property
    def summary(self) -> str:
        return self.worst.summary or self.worst.detail

    def follow(self, t: float, condition: Condition) -> bool:
        """Whether the event is now worse than it has been."""
        self.last_t, self.detail = t, condition.detail
        self.began = min(self.began, t if condition.began is None else condition.began)
        self.until = t if condition.until is None else condition.until
        before = self.summary, self.worst.hr
        if condition.severity > self.worst.severity:
            self.worst = condition
        return (self.summary, self.worst.hr) != before

    def lapse(self) -> None:
        """The alarm stays for its hold time, but must not quote a number that is no longer true."""
        self.detail = self.summary


def over_limit(value: float, text: str, limit: float) -> Condition:
    """`text` is the value as it is shown."""
    return Condition(f"{text}, limit {limit:g}", f"up to {text}, limit {limit:g}", value)


def under_limit(value: float, text: str, limit: float) -> Condition:
    return Condition(f"{text}, limit {limit:g}", f"down to {text}, limit {limit:g}", -value)
