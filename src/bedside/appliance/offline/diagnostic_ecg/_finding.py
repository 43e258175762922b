"""A statement about an ECG, and whom it is about."""

from datetime import date
from typing import Literal

import msgspec

from bedside.drivers.files import Patient, years_between

Quantity = Literal["rhythm", "rate", "pr", "qrs", "qtc", "st", "axis"]


class Subject(msgspec.Struct, frozen=True):
    """What the criteria need to know of the patient. One of unknown age is taken to be an adult."""

    age_years: float | None = None
    sex: str = ""  # male, female, or anything else for unknown

    @classmethod
    def of(cls, born: str, sex: str, taken: str = "", age_years: float | None = None) -> "Subject":
        """From a record's own words. With no date of the ECG, it is taken to be today's."""
        age = years_between(born, taken if taken[:4].isdecimal() else date.today().isoformat())
        return cls(age_years if age is None else age, Patient.of(sex=sex).sex)


class Finding(msgspec.Struct, frozen=True):
    """A machine's statement, which nobody has confirmed. docs/findings.md lists the codes."""

    code: str
    text: str  # the title, what was measured, and that it is unconfirmed
    title: str
    name: Quantity  # what `value` is
    value: float | None
    unit: str
    low: float | None = None  # with `high`, the range that the value was compared with
    high: float | None = None
    lead: str | None = None  # where `value` was measured, if in one lead


def finding(
    code: str,
    title: str,
    detail: str,
    measured: tuple[Quantity, float | None, str],
    limits: tuple[float | None, float | None] = (None, None),
    lead: str | None = None,
) -> Finding:
    return Finding(code, f"{title}: {detail} (unconfirmed)", title, *measured, *limits, lead)
