"""Whose ECG a file holds, as far as it says."""

import re
from dataclasses import dataclass
from datetime import date, datetime

_SEXES = {"m": "male", "male": "male", "f": "female", "female": "female"}
_OLDEST_YEARS = 125  # databases hide a great age behind a number such as 300
_LONGEST = 120


@dataclass(frozen=True)
class Patient:
    """What the file does not give is empty."""

    name: str = ""
    id: str = ""
    born: str = ""  # as 1970-01-31 if the file's date has one reading; or else as it is written
    sex: str = ""  # male or female
    age_years: float | None = None  # when the ECG was taken

    @classmethod
    def of(
        cls,
        name: str = "",
        id: str = "",
        born: str = "",
        sex: str = "",
        age_years: str | float = "",
        taken: str = "",
    ) -> "Patient":
        """From a file's own spellings. Failing an age, the two dates give it."""
        try:
            age = float(age_years) if age_years != "" else years_between(born, taken)
        except ValueError:
            age = None
        name, id, born = (" ".join(text.split())[:_LONGEST] for text in (name, id, born))
        known = age if age is not None and 0 <= age <= _OLDEST_YEARS else None
        return cls(name, id, born, _SEXES.get(sex.strip().casefold(), ""), known)


NOBODY = Patient()


def years_between(born: str, taken: str) -> float | None:
    """The age in whole years, if both dates begin as 1970-01-31 does."""
    try:
        first, last = date.fromisoformat(born[:10]), date.fromisoformat(taken[:10])
    except ValueError:
        return None
    return last.year - first.year - ((last.month, last.day) < (first.month, first.day))


def moment(text: str, *forms: str) -> str:
    """A date, with or without a time, as 2024-03-05 10:15:00. Empty if it fits none of the forms."""
    for form in forms:
        try:
            return datetime.strptime(text.strip(), form).isoformat(" ", "seconds")
        except ValueError:
            continue
    return ""


def compact_moment(text: str) -> str:
    """The same from 20240305101500.000+0100, as HL7 and DICOM write it."""
    digits = re.match(r"\d{8}(\d{4}(\d\d)?)?", text.strip())
    return moment(digits[0].ljust(14, "0"), "%Y%m%d%H%M%S") if digits else ""
