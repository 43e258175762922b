"""A stay: one patient's time at one monitor, from an admission or a discharge to the next.

Its id is issued here and nowhere else. The core puts it on Status, and every store and message copies it.
"""

import hashlib
import secrets
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import msgspec

from bedside.errors import BedsideError

DEFAULT_WARD = "default"  # for a bed whose settings name none
MAX_NAME_CHARS = 100
MAX_NUMBER_CHARS = 40
MAX_EARLIER = 32  # stays that a patient's moves are followed through


class Identity(msgspec.Struct, frozen=True):
    """The patient's name and number, each empty if not given. No error and no `repr` repeats them."""

    name: str = ""
    number: str = ""

    def __post_init__(self) -> None:
        for what, text, most in (
            ("name", self.name, MAX_NAME_CHARS),
            ("number", self.number, MAX_NUMBER_CHARS),
        ):
            if len(text) > most:
                raise BedsideError(f"the {what} is too long; use up to {most} characters")
            if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
                raise BedsideError(f"the {what} holds a control character; write it as one line of text")

    def __bool__(self) -> bool:
        return bool(self.name or self.number)

    def __repr__(self) -> str:
        return "Identity(...)"

    def changed(self, name: str | None, number: str | None) -> "Identity":
        """None leaves one as it is."""
        return Identity(
            self.name if name is None else name.strip(), self.number if number is None else number.strip()
        )


class Stay(NamedTuple):
    id: str  # 16 hex digits. They are random, so no lost or rolled-back file can make one come again
    admission: int  # for programs that know no id


StayIssuer = Callable[[int], Stay]  # it is given the least admission number that will do


def new_stay(admission: int) -> Stay:
    return Stay(secrets.token_hex(8), admission)


def unnamed_stay(admission: int) -> Stay:
    """For work on a file, whose events must be the same each time."""
    return Stay("", admission)


@lru_cache(maxsize=1024)
def counted_stay_id(ward: str, bed: str, unit: str, admission: int) -> str:
    """The id for a stay that is known only by its number, as in version 0.1. Bed and station agree on it."""
    return hashlib.sha256(msgspec.json.encode((ward, bed, unit, admission))).hexdigest()[:16]
