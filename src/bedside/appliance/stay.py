"""A stay: one patient's time at one monitor, from an admission or a discharge to the next.

Its id is issued here and nowhere else. The core puts it on Status, and every store and message copies it.
"""

import hashlib
import secrets
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import msgspec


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
