"""What the station keeps on disk: events, strips, trends, and the beds that it expects to hear.

Every call waits for the disk; `Disk` keeps them off the event loop.
"""

import hashlib
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec

from bedside.appliance.events import AlarmKind, Priority
from bedside.appliance.ward.messages import BedEvent, BedStatus, Reply
from bedside.appliance.ward.station.remote import Patient
from bedside.appliance.ward.station.trends import KEPT_S, Point
from bedside.appliance.ward.topics import BedName

EVENTS_PER_BED = 1000  # so that one restless bed cannot push out the others'
MAX_EVENTS = 500_000  # 100 MB
MAX_STRIP_BYTES = 256 << 20  # 20,000 strips of one lead
_MAX_ROWS = 5000  # of cursors, and of removed beds
_STRIPS_AT_ONCE = 20

_COLUMNS = 'id, time, name, state, priority, kind, text, detail, "by", t'
_OF_BED = "ward = ? AND bed = ?"
_OF_PATIENT = f"{_OF_BED} AND owner = ? AND admission = ?"


class Entry(msgspec.Struct, frozen=True):
    """A line of `GET /api/log`."""

    id: str
    time: float
    name: str
    state: Literal["raised", "cleared", "acknowledged", "done"]  # done: something that staff did
    priority: Priority | None
    kind: AlarmKind
    text: str
    detail: str
    by: str | None = None
    t: float | None = None  # None for the station's own entries
    strip: bool = False


@dataclass(frozen=True)
class Expected:
    name: BedName
    unit: str
    run: str
    status: BedStatus | None
    removed: bool = False


@dataclass(frozen=True)
class DueStrip:
    event: str
    t: float
    begun: bool  # its first part is kept already


class Log:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._db = database

    def add_event(self, name: BedName, owner: str, event: BedEvent) -> None:
        with self._db:
            self._insert_events(name, owner, [event])
            if event.previous == self.cursor(name, owner):
                self._set_cursor(name, owner, event.id)

    def add_fetched(self, name: BedName, owner: str, reply: Reply) -> None:
        with self._db:
            self._insert_events(name, owner, reply.events)
            self._set_cursor(name, owner, reply.cursor)

    def add_own(self, entries: Sequence[tuple[Patient, Entry]]) -> None:
        with self._db:
            for patient, entry in entries:
                self._insert(patient, None, entry)
                self._trim(patient.name)

    def cursor(self, name: BedName, owner: str) -> str | None:
        """The event up to which nothing of this monitor's is missing."""
        query = f"SELECT event FROM cursors WHERE {_OF_BED} AND owner = ?"
        row = self._db.execute(query, (name.ward, name.bed, owner)).fetchone()
        return row[0] if row else None

    def entries(self, patient: Patient) -> list[Entry]:
        """Newest first."""
        rows = self._db.execute(
            f"SELECT {_COLUMNS}, n IN (SELECT n FROM strips) FROM events WHERE {_OF_PATIENT} "
            "ORDER BY time DESC, n DESC",
            _key(patient),
        )
        return [msgspec.structs.replace(Entry(*row), strip=bool(row[-1])) for row in rows]

    def due_strips(self, name: BedName, run: str) -> list[DueStrip]:
        rows = self._db.execute(
            f"SELECT id, t, n IN (SELECT n FROM strips) FROM events WHERE {_OF_BED} AND run = ? "
            "AND strip_due ORDER BY n DESC LIMIT ?",
            (name.ward, name.bed, run, _STRIPS_AT_ONCE),
        )
        return [DueStrip(event, t, bool(begun)) for event, t, begun in rows]

    def keep_strip(self, name: BedName, event: str, reply: Reply, complete: bool) -> None:
        where, key = f"WHERE {_OF_BED} AND id = ?", (name.ward, name.bed, event)
        with self._db:
            if reply.ok:
                self._db.execute(
                    f"REPLACE INTO strips SELECT n, ? FROM events {where} AND admission = ?",
                    (msgspec.msgpack.encode(reply), *key, reply.admission),
                )
            if complete or not reply.ok:
                self._db.execute(f"UPDATE events SET strip_due = 0 {where}", key)

    def strip(self, patient: Patient, event: str) -> Reply | None:
        query = f"SELECT reply FROM strips JOIN events USING (n) WHERE {_OF_PATIENT} AND id = ?"
        row = self._db.execute(query, (*_key(patient), event)).fetchone()
        return msgspec.msgpack.decode(row[0], type=Reply) if row else None

    def add_trends(self, points: Sequence[tuple[Patient, Point]]) -> None:
        with self._db:
            rows = ((_number(patient), *msgspec.structs.astuple(point)) for patient, point in points)
            self._db.executemany("REPLACE INTO trends VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def trends(self, patient: Patient, since_wall_s: float) -> list[Point]:
        query = "SELECT * FROM trends WHERE patient = ? AND time >= ? ORDER BY time"
        return [Point(*row[1:]) for row in self._db.execute(query, (_number(patient), since_wall_s))]

    def roster(self) -> list[Expected]:
        return [
            Expected(
                BedName(ward, bed),
                unit,
                run,
                msgspec.json.decode(status, type=BedStatus | None),
                bool(removed),
            )
            for ward, bed, unit, run, status, removed in self._db.execute("SELECT * FROM roster")
        ]

    def expect(self, name: BedName, monitors: Sequence[Expected]) -> None:
        """Replace the monitors that are expected under a name. Those removed before stay removed."""
        with self._db:
            self._db.execute(f"DELETE FROM roster WHERE {_OF_BED} AND NOT removed", (name.ward, name.bed))
            self._db.executemany(
                "REPLACE INTO roster VALUES (?, ?, ?, ?, ?, ?)",
                (
                    (name.ward, name.bed, m.unit, m.run, msgspec.json.encode(m.status), m.removed)
                    for m in monitors
                ),
            )

    def prune(self, wall_s: float) -> None:
        """Oldest first."""
        with self._db:
            self._db.execute("DELETE FROM trends WHERE abs(time - ?) > ?", (wall_s, KEPT_S))
            self._db.execute(
                "DELETE FROM events WHERE n <= (SELECT n FROM events ORDER BY n DESC LIMIT 1 OFFSET ?)",
                (MAX_EVENTS,),
            )
            self._db.execute(
                "DELETE FROM strips WHERE n IN (SELECT n FROM "
                "(SELECT n, sum(length(reply)) OVER (ORDER BY n DESC) AS bytes FROM strips) WHERE bytes > ?)",
                (MAX_STRIP_BYTES,),
            )
            for table, which in (("cursors", "1"), ("roster", "removed")):
                self._db.execute(
                    f"DELETE FROM {table} WHERE rowid IN "
                    f"(SELECT rowid FROM {table} WHERE {which} ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                    (_MAX_ROWS,),
                )

    def close(self) -> None:
        self._db.close()

    def _insert_events(self, name: BedName, owner: str, events: Iterable[BedEvent]) -> None:
        for e in events:
            entry = Entry(e.id, e.time, e.name, e.state, e.priority, e.kind, e.text, e.detail, e.by, e.t)
            self._insert(Patient(name, owner, e.admission), e.run, entry)
        self._trim(name)

    def _insert(self, patient: Patient, run: str | None, entry: Entry) -> None:
        values = (*_key(patient), run, *msgspec.structs.astuple(entry)[:-1], entry.state == "raised")
        self._db.execute(
            f"INSERT OR IGNORE INTO events (ward, bed, owner, admission, run, {_COLUMNS}, strip_due) "
            f"VALUES ({', '.join('?' * len(values))})",
            values,
        )

    def _trim(self, name: BedName) -> None:
        self._db.execute(
            f"DELETE FROM events WHERE n IN "
            f"(SELECT n FROM events WHERE {_OF_BED} ORDER BY n DESC LIMIT -1 OFFSET ?)",
            (name.ward, name.bed, EVENTS_PER_BED),
        )

    def _set_cursor(self, name: BedName, owner: str, event: str | None) -> None:
        self._db.execute("REPLACE INTO cursors VALUES (?, ?, ?, ?)", (name.ward, name.bed, owner, event))


def _key(patient: Patient) -> tuple[str, str, str, int]:
    return patient.name.ward, patient.name.bed, patient.owner, patient.admission


def _number(patient: Patient) -> int:
    """Eight bytes in place of four columns, in a table of a million rows."""
    return int.from_bytes(hashlib.sha256(msgspec.json.encode(_key(patient))).digest()[:8], signed=True)
