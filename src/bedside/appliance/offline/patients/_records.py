"""What the store holds, and what each field may be."""

import datetime
import re
from typing import Annotated, Literal

import msgspec

from bedside.appliance.limits import PatientKind
from bedside.errors import BedsideError

LONGEST_LINE = 200  # characters of a name or a diagnosis
LONGEST_TEXT = 20_000
MOST_DIAGNOSES = 20  # of one visit
MOST_LISTED = 500  # diagnoses to choose from
MOST_MARKINGS = 200  # of each kind, on one recording

_SEXES = ("", "female", "male", "other")

_Line = Annotated[str, msgspec.Meta(max_length=LONGEST_LINE)]
_Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e8)]
_Millivolts = Annotated[float, msgspec.Meta(ge=-1e7, le=1e7)]
_Few = msgspec.Meta(max_length=MOST_MARKINGS)
Point = Literal["p_on", "p_off", "qrs_on", "qrs_off", "t_off"]


class MissingError(BedsideError):
    """It has been deleted, or never was."""


class DiskError(BedsideError):
    """Nothing was changed, and trying again may work."""


class ConflictError(BedsideError):
    """The change would overwrite something that its maker has not seen."""

    def __init__(self, message: str, stored: object = None) -> None:
        super().__init__(message)
        self.stored = stored


class Segment(msgspec.Struct, frozen=True):
    """A caliper with a name. Times are from the lead's first sample."""

    name: _Line
    lead: _Line
    from_s: _Seconds
    to_s: _Seconds
    from_mv: _Millivolts = 0.0
    to_mv: _Millivolts = 0.0


class MovedMark(msgspec.Struct, frozen=True):
    """One wave mark of the beat at `beat_s`, where a person has put it."""

    lead: _Line
    beat_s: _Seconds
    point: Point
    at_s: _Seconds


class Correction(msgspec.Struct, frozen=True):
    """A person's marks on one lead's averaged beat, of the stretch that begins at `start_s`."""

    lead: _Line
    start_s: _Seconds
    marks: dict[Point, _Seconds | None]


class Markup(msgspec.Struct, frozen=True):
    segments: Annotated[tuple[Segment, ...], _Few] = ()
    moved: Annotated[tuple[MovedMark, ...], _Few] = ()
    corrections: Annotated[tuple[Correction, ...], _Few] = ()

    @property
    def leads(self) -> set[str]:
        return (
            {s.lead for s in self.segments}
            | {m.lead for m in self.moved}
            | {c.lead for c in self.corrections}
        )

    def without(self, leads: set[str]) -> "Markup":
        return Markup(
            tuple(each for each in self.segments if each.lead not in leads),
            tuple(each for each in self.moved if each.lead not in leads),
            tuple(each for each in self.corrections if each.lead not in leads),
        )

    def cut(self, from_s: float, to_s: float) -> "Markup":
        """For a copy of that stretch alone. An average is of its own stretch, so corrections stay behind."""
        replace = msgspec.structs.replace
        return Markup(
            tuple(
                replace(each, from_s=each.from_s - from_s, to_s=each.to_s - from_s)
                for each in self.segments
                if from_s <= min(each.from_s, each.to_s) and max(each.from_s, each.to_s) <= to_s
            ),
            tuple(
                replace(each, beat_s=each.beat_s - from_s, at_s=each.at_s - from_s)
                for each in self.moved
                if from_s <= min(each.beat_s, each.at_s) and max(each.beat_s, each.at_s) <= to_s
            ),
        )


class RecordingEntry(msgspec.Struct, frozen=True):
    """A recording, less its samples."""

    id: int
    visit: int
    title: str
    taken: str  # local date and time, as YYYY-MM-DD HH:MM:SS; "" if unknown
    demo: bool
    exam: bool  # the visit's own, taken lead by lead; otherwise a copy
    alarm_s: float | None  # when the alarm that its title names was raised
    markup: Markup
    revision: int  # rises whenever its samples change
    highpass_hz: float | None = None  # of the front end; of several takes, the highest
    patient_kind: PatientKind | None = None  # as a bed had it


class Visit(msgspec.Struct, frozen=True):
    id: int
    patient: int
    date: str
    history: str
    interpretation: str
    treatment: str
    diagnoses: tuple[str, ...]


class Patient(msgspec.Struct, frozen=True):
    id: int
    name: str
    number: str  # the clinic's own
    born: str
    sex: str


class Found(msgspec.Struct, frozen=True):
    patient: Patient
    visit: Visit | None  # the latest that matches


def checked(field: str, value: object) -> object:
    """The value as it is kept. Text is kept exactly as it was typed."""
    if field == "markup":
        try:
            return msgspec.convert(msgspec.to_builtins(value), Markup)
        except msgspec.ValidationError as error:
            raise BedsideError(
                f"the marks cannot be kept ({error}); a recording holds {MOST_MARKINGS} of each kind"
            ) from None
    if field in ("diagnoses", "list"):
        most = MOST_DIAGNOSES if field == "diagnoses" else MOST_LISTED
        if not isinstance(value, list | tuple) or len(value) > most:
            raise BedsideError(f"give a list of at most {most} diagnoses")
        return tuple(dict.fromkeys(checked("diagnosis", each) for each in value))
    if not isinstance(value, str):
        raise BedsideError(f"the {field} must be text")
    longest = LONGEST_TEXT if field in ("history", "interpretation", "treatment") else LONGEST_LINE
    if len(value) > longest:
        raise BedsideError(f"the {field} has {len(value):,} characters; shorten it to {longest:,}")
    if field in ("name", "diagnosis") and not value.strip():
        raise BedsideError(f"the {field} is empty; type one")
    if field == "sex" and value not in _SEXES:
        raise BedsideError(f"the sex cannot be {value!r}; leave it empty, or give {', '.join(_SEXES[1:])}")
    if field == "date" or (field == "born" and value):
        _check_date(value, future=field == "date")
    return value


def _check_date(text: str, *, future: bool) -> None:
    try:
        date = datetime.date.fromisoformat(text if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else "")
    except ValueError:
        raise BedsideError(f"{text!r} is no date; give a year, a month and a day (1970-12-31)") from None
    if date.year < 1880:
        raise BedsideError(f"{text} is too long ago; give the year in four digits")
    if not future and date > datetime.date.today() + datetime.timedelta(days=1):
        raise BedsideError(f"{text} is in the future; check the date of birth, and this machine's clock")
