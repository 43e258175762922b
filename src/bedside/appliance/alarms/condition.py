"""What an analyser tells the alarm machine."""

from collections.abc import Mapping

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


def over_limit(value: float, text: str, limit: float) -> Condition:
    """`text` is the value as it is shown."""
    return Condition(f"{text}, limit {limit:g}", f"up to {text}, limit {limit:g}", value)


def under_limit(value: float, text: str, limit: float) -> Condition:
    return Condition(f"{text}, limit {limit:g}", f"down to {text}, limit {limit:g}", -value)
