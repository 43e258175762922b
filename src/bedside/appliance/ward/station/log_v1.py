"""Reads a station's log of format 1, in which a stay was a bed's name, its monitor and a count."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import msgspec

from bedside.appliance.stay import counted_stay_id
from bedside.appliance.storage.durable.sqlite_pages import Row, rows_in
from bedside.appliance.ward.messages import BedStatus
from bedside.appliance.ward.station.log import packed_point
from bedside.appliance.ward.station.records import Entry, Expected, StayRecord
from bedside.appliance.ward.station.trends import Point

_ENTRY = ("t", "time", "name", "state", "priority", "kind", "text", "detail", "by")
_TREND = ("hr", "hr_min", "hr_max", "qtc_ms", "temp_c")
_RUN = 0  # stands for all the station's earlier runs


def upgraded_rows(path: Path) -> Iterator[Row]:
    """The rows of format 1 that a file's pages hold, as the present format has them."""
    raised: dict[int, tuple[str, str]] = {}
    for n, values in rows_in(path):
        with suppress(msgspec.ValidationError):
            match values:
                case (None, str(ward), str(bed), str(id_), str(owner), int(admission), run, *rest, due) if n:
                    entry = msgspec.convert({"id": id_, **dict(zip(_ENTRY, rest, strict=False))}, Entry)
                    stay = counted_stay_id(ward, bed, owner, admission)
                    record = StayRecord(stay, ward, bed, entry.time, entry.time)
                    raised |= {n: (stay, id_)} if entry.state == "raised" else {}
                    yield Row(None, (None, stay, msgspec.msgpack.encode(record)))
                    yield Row(n, (None, stay, id_, run, entry.time, due, msgspec.msgpack.encode(entry)))
                case (int(number), int(time), *numbers) if n is None and len(numbers) == len(_TREND):
                    measured: dict[str, Any] = dict(zip(_TREND, numbers, strict=True))
                    yield Row(None, (number, _RUN, time, packed_point(Point(time, **measured))))
    for n, values in rows_in(path) if raised else ():
        match values:
            case (None, bytes(reply)) if n in raised:
                yield Row(n, (*raised[n], reply))


def roster_in(path: Path) -> list[Expected]:
    """The beds that it expected. Nothing is changed."""
    rows: list[tuple[Any, ...]] = []
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            if database.execute("PRAGMA user_version").fetchone() == (1,):
                rows = database.execute("SELECT * FROM roster").fetchall()
    except (sqlite3.Error, UnicodeError):
        with suppress(OSError):
            rows = [values for n, values in rows_in(path) if n and len(values) == 6]
    roster = []
    for ward, bed, unit, run, status, removed in rows:
        with suppress(msgspec.DecodeError, UnicodeError, TypeError):
            told = msgspec.json.decode(status, type=BedStatus | None)
            known = {"ward": ward, "bed": bed, "unit": unit, "run": run, "removed": bool(removed)}
            roster.append(msgspec.structs.replace(msgspec.convert(known, Expected), status=told))
    return roster
