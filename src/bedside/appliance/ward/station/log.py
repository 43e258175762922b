"""The station's log in one SQLite database: stays, with their events, strips and trends.

Every call waits for the disk; `LogThread` keeps them off the event loop.
"""

import math
import sqlite3
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import asdict, astuple, replace

from bedside.appliance.storage.durable.sqlite_pages import Row
from bedside.appliance.ward.messages import BedEvent, Reply
from bedside.appliance.ward.station import retention
from bedside.appliance.ward.station.records import Entry, KeptStrip, StayRecord, stay_of
from bedside.appliance.ward.station.retention import stay_number
from bedside.appliance.ward.station.trends import KEPT_S, Point, StationRun
from bedside.appliance.ward.topics import BedName

EVENTS_PER_STAY = 1000  # so that one restless patient cannot push out the others'
MAX_EVENTS = 500_000  # 150 MB
MAX_STRIP_BYTES = 256 << 20  # 20,000 strips of one lead
_MAX_ROWS = 10_000  # of cursors, and of the station's runs
_STRIPS_AT_ONCE = 20

# The types of a row's values tell its table, which is how `absorb` reads the pages of a damaged file.
SCHEMA = f"""
CREATE TABLE stays (number INTEGER PRIMARY KEY, stay TEXT, record BLOB);
CREATE TABLE events (
    n INTEGER PRIMARY KEY, stay TEXT, id TEXT, run TEXT, time REAL, strip_due INTEGER, entry BLOB,
    UNIQUE (stay, id)
);
CREATE INDEX events_of_stay ON events (stay);
CREATE INDEX due_strips ON events (run) WHERE strip_due;
CREATE TABLE strips (stay TEXT, event TEXT, reply BLOB, UNIQUE (stay, event));
CREATE TRIGGER strips_go_with_events AFTER DELETE ON events BEGIN
    DELETE FROM strips WHERE stay = old.stay AND event = old.id;
END;
CREATE TABLE cursors (ward TEXT, bed TEXT, owner TEXT, event TEXT, UNIQUE (ward, bed, owner));
CREATE TABLE runs (n INTEGER PRIMARY KEY, id INTEGER UNIQUE, first INTEGER, last INTEGER, offset_s INTEGER);
CREATE TABLE trends (
    stay INTEGER, run INTEGER, time INTEGER, measured BLOB, PRIMARY KEY (stay, run, time)
) WITHOUT ROWID;
{retention.SCHEMA}
"""

_HAS_STRIP = "EXISTS (SELECT 1 FROM strips WHERE strips.stay = events.stay AND event = id)"
_Stored = TypeVar("_Stored")


@dataclass(frozen=True)
class DueStrip:
    stay: str
    event: str
    t: float
    begun: bool  # its first part is kept already


class Log:
    """`share` is the part of the usual bounds that it keeps to."""

    def __init__(self, database: sqlite3.Connection, share: float = 1.0) -> None:
        self._db, self._share = database, share
        database.text_factory = lambda data: data.decode(errors="replace")

    def add_event(self, name: BedName, owner: str, event: BedEvent) -> None:
        with self._db:
            self._insert_events(name, owner, [event])
            if event.previous == self.cursor(name, owner):
                self._set_cursor(name, owner, event.id)

    def add_fetched(self, name: BedName, owner: str, reply: Reply) -> None:
        with self._db:
            self._insert_events(name, owner, reply.events)
            self._set_cursor(name, owner, reply.cursor)

    def add_own(self, entries: Sequence[tuple[str, Entry]]) -> None:
        """Each with its stay."""
        with self._db:
            for stay, entry in entries:
                self._insert(None, stay, None, False, entry)
                self._trim(stay)

    def cursor(self, name: BedName, owner: str) -> str | None:
        """The event up to which nothing of this monitor's is missing."""
        query = "SELECT event FROM cursors WHERE ward = ? AND bed = ? AND owner = ?"
        row = self._db.execute(query, (name.ward, name.bed, owner)).fetchone()
        return row[0] if row else None

    def entries(self, stay: str) -> list[Entry]:
        """In the order in which they came."""
        rows = self._db.execute(f"SELECT entry, {_HAS_STRIP} FROM events WHERE stay = ? ORDER BY n", (stay,))
        return [replace(entry, strip=bool(has)) for data, has in rows if (entry := _decoded(data, Entry))]

    def add_stays(self, records: Iterable[StayRecord]) -> None:
        with self._db:
            for record in records:
                self._merge_stay(record)

    def stays(self) -> list[StayRecord]:
        rows = self._db.execute("SELECT record FROM stays")
        return [record for (data,) in rows if (record := _decoded(data, StayRecord))]

    def stay(self, stay: str) -> StayRecord | None:
        row = self._db.execute("SELECT record FROM stays WHERE number = ?", (stay_number(stay),)).fetchone()
        return _decoded(row[0], StayRecord) if row else None

    def due_strips(self, run: str) -> list[DueStrip]:
        query = f"SELECT stay, entry, {_HAS_STRIP} FROM events WHERE run = ? AND strip_due ORDER BY n DESC"
        return [
            DueStrip(stay, entry.id, entry.t or 0.0, bool(begun))
            for stay, data, begun in self._db.execute(f"{query} LIMIT {_STRIPS_AT_ONCE}", (run,))
            if (entry := _decoded(data, Entry))
        ]

    def keep_strip(self, strip: DueStrip, reply: KeptStrip, complete: bool) -> None:
        key = strip.stay, strip.event
        with self._db:
            if reply.ok and not retention.is_erased(self._db, strip.stay):
                self._db.execute(
                    "REPLACE INTO strips VALUES (?, ?, ?)", (*key, msgspec.msgpack.encode(reply))
                )
            if complete or not reply.ok:
                self._db.execute("UPDATE events SET strip_due = 0 WHERE stay = ? AND id = ?", key)

    def strip(self, stay: str, event: str) -> KeptStrip | None:
        row = self._db.execute(
            "SELECT reply FROM strips WHERE stay = ? AND event = ?", (stay, event)
        ).fetchone()
        return _decoded(row[0], KeptStrip) if row else None

    def add_trends(self, run: StationRun, points: Sequence[tuple[str, Point]]) -> None:
        with self._db:
            self._merge_run(None, run)
            kept = {stay for stay in {stay for stay, _ in points} if not retention.is_erased(self._db, stay)}
            rows = (
                (stay_number(stay), run.id, p.time, packed_point(p)) for stay, p in points if stay in kept
            )
            self._db.executemany("REPLACE INTO trends VALUES (?, ?, ?, ?)", rows)

    def trends(self, stay: str, present: StationRun, since_wall_s: float) -> list[Point]:
        """With their dates as the `present` run sees them."""
        query, points = "SELECT time, measured FROM trends WHERE stay = ? AND run = ? AND time >= ?", []
        for run in self._runs():
            offset_s = present.offset_of(run)
            for time, data in self._db.execute(query, (stay_number(stay), run.id, since_wall_s - offset_s)):
                with suppress(msgspec.DecodeError, UnicodeError, TypeError):
                    points.append(
                        msgspec.convert(msgspec.msgpack.decode(data) | {"time": time + offset_s}, Point)
                    )
        return points

    def prune(self) -> None:
        """Oldest first. Age is the order of arrival and the time that the station has run, never a date."""
        with self._db as db:
            self._prune_trends()
            db.execute(
                "DELETE FROM events WHERE n <= (SELECT n FROM events ORDER BY n DESC LIMIT 1 OFFSET ?)",
                (round(MAX_EVENTS * self._share),),
            )
            db.execute(
                "DELETE FROM strips WHERE rowid IN (SELECT n FROM (SELECT rowid AS n, "
                "sum(length(reply)) OVER (ORDER BY rowid DESC) AS bytes FROM strips) WHERE bytes > ?)",
                (MAX_STRIP_BYTES * self._share,),
            )
            db.execute(
                "DELETE FROM stays WHERE NOT EXISTS (SELECT 1 FROM events WHERE events.stay = stays.stay) "
                "AND NOT EXISTS (SELECT 1 FROM trends WHERE trends.stay = stays.number)"
            )
            for table in ("cursors", "runs"):
                db.execute(
                    f"DELETE FROM {table} WHERE rowid IN "
                    f"(SELECT rowid FROM {table} ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                    (_MAX_ROWS,),
                )

    def take_back(self, records: Sequence[StayRecord]) -> None:
        """These stays are at a bed."""
        with self._db:
            retention.take_back(self._db, [record.stay for record in records])
        self.add_stays(records)

    def expire(
        self, present: Collection[str], passed_s: float, keep_s: float, ward: str | None = None
    ) -> None:
        """Another ward's station may share the file."""
        past = {r.stay for r in self.stays() if ward in (None, r.ward) and r.stay not in present}
        with self._db:
            old = retention.grown_too_old(self._db, present, past, passed_s, keep_s)
        if old:
            self.erase(old)

    def erase(self, stays: Collection[str]) -> None:
        """Their rows are zeroed, and no name is left. Stale fragments of other rows stay until `compact`."""
        with self._db:
            retention.erase(self._db, stays)
        self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def compact(self, folder: Path) -> bool:
        """Write the whole file anew, by way of a copy in `folder`. False if another program reads it."""
        quoted = self._db.execute("SELECT quote(?)", (str(folder),)).fetchone()[0]
        self._db.execute(f"PRAGMA temp_store_directory = {quoted}")  # a Pi's /tmp lies in its memory
        try:
            self._db.execute("VACUUM")
        finally:
            self._db.execute("PRAGMA temp_store_directory = ''")
        return not self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]

    def rows(self) -> Iterator[Row]:
        """For another log to `absorb`, after all that it has."""
        for table, order in (("stays", 1), ("events", 1), ("strips", "rowid"), ("runs", 1), ("trends", 1)):
            yield from (Row(None, row) for row in self._db.execute(f"SELECT * FROM {table} ORDER BY {order}"))

    def absorb(self, rows: Iterable[Row]) -> None:
        """Take the rows that are a log's, all or none. With no cursors, the beds are asked for any gaps."""
        runs: dict[int, StationRun] = {}  # as their trends show them, in case their own rows are lost
        with self._db as db:
            for n, values in rows:
                match values:
                    case (None | int(), str(), bytes(data)) if record := _decoded(data, StayRecord):
                        self._merge_stay(record)
                    case (_, str(stay), str(), str() | None as run, _, int(due), bytes(data)):
                        if entry := _decoded(data, Entry):
                            self._insert(n, stay, run, bool(due), entry)
                    case (bytes(),):
                        db.execute("INSERT OR IGNORE INTO erased VALUES (?)", values)
                    case (str(stay), str(), bytes()) if not retention.is_erased(db, stay):
                        db.execute(
                            "REPLACE INTO strips (rowid, stay, event, reply) VALUES (?, ?, ?, ?)",
                            (n, *values),
                        )
                    case (_, int(id_), int(first), int(last), int(offset_s)):
                        self._merge_run(n, StationRun(id_, first, last, offset_s))
                    case (int(), int(id_), int(time), bytes()):
                        db.execute("REPLACE INTO trends VALUES (?, ?, ?, ?)", values)
                        seen = runs.get(id_) or StationRun(id_, time, time)
                        runs[id_] = StationRun(id_, min(seen.first, time), max(seen.last, time))
            for lost in sorted(runs.values(), key=lambda each: each.first):
                db.execute("INSERT OR IGNORE INTO runs VALUES (NULL, ?, ?, ?, ?)", astuple(lost))

    def close(self) -> None:
        self._db.close()

    def _insert_events(self, name: BedName, owner: str, events: Iterable[BedEvent]) -> None:
        stays = set()
        for event in events:
            stays.add(stay := stay_of(name, owner, event))
            place = event.ward or name.ward, event.bed or name.bed
            self._merge_stay(StayRecord(stay, *place, event.time, event.time))
            self._insert(None, stay, event.run, event.state == "raised", Entry.of(event))
        for stay in stays:
            self._trim(stay)

    def _insert(self, n: int | None, stay: str, run: str | None, strip_due: bool, entry: Entry) -> None:
        if retention.is_erased(self._db, stay):
            return
        values = n, stay, entry.id, run, entry.time, strip_due, msgspec.msgpack.encode(entry)
        self._db.execute("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", values)

    def _trim(self, stay: str) -> None:
        """Many lesser alarms must not push out an arrest. What is spared takes half the room at most."""
        count = self._db.execute("SELECT count(*) FROM events WHERE stay = ?", (stay,)).fetchone()[0]
        if (excess := count - EVENTS_PER_STAY) <= 0:
            return
        spared: deque[int] = deque()
        dropped: list[tuple[int]] = []
        with closing(
            self._db.execute("SELECT n, entry FROM events WHERE stay = ? ORDER BY n", (stay,))
        ) as rows:
            for n, data in rows:
                entry = _decoded(data, Entry)
                if entry and entry.is_kept_longer:
                    spared.append(n)
                    dropped += [(spared.popleft(),)] if len(spared) > EVENTS_PER_STAY // 2 else []
                else:
                    dropped.append((n,))
                if len(dropped) == excess:
                    break
        self._db.executemany("DELETE FROM events WHERE n = ?", dropped)

    def _merge_stay(self, record: StayRecord) -> None:
        if retention.is_erased(self._db, record.stay):
            return
        record = before.merged(record) if (before := self.stay(record.stay)) else record
        values = stay_number(record.stay), record.stay, msgspec.msgpack.encode(record)
        self._db.execute("REPLACE INTO stays VALUES (?, ?, ?)", values)

    def _merge_run(self, n: int | None, run: StationRun) -> None:
        self._db.execute(
            "INSERT OR IGNORE INTO runs VALUES (?, ?, ?, ?, ?) "
            "ON CONFLICT (id) DO UPDATE SET last = excluded.last, offset_s = excluded.offset_s",
            (n, *astuple(run)),
        )

    def _runs(self) -> list[StationRun]:
        """Oldest first."""
        rows = self._db.execute("SELECT id, first, last, offset_s FROM runs ORDER BY n")
        return [StationRun(*row) for row in rows if all(isinstance(value, int) for value in row)]

    def _prune_trends(self) -> None:
        """Only the runs that saw a stay count for it, since another ward's station may share the file."""
        kept_s, runs = KEPT_S * self._share, self._runs()
        ended = retention.drop_oldest_trends(self._db)
        for number, ids in self._runs_by_stay().items():
            if number in ended:
                continue
            left_s, cuts = kept_s, dict.fromkeys(ids, math.inf)
            for run in (run for run in reversed(runs) if run.id in ids):
                cuts[run.id] = run.last - left_s
                left_s -= max(run.last - run.first, 0)
            self._db.executemany(
                "DELETE FROM trends WHERE stay = ? AND run = ? AND time < ?",
                [(number, id_, time) for id_, time in cuts.items()],
            )

    def _runs_by_stay(self) -> dict[int, set[int]]:
        """Of the trends. It steps through the index, and reads no other row."""
        query = "SELECT stay, run FROM trends WHERE (stay, run) >= (?, ?) ORDER BY stay, run LIMIT 1"
        found: dict[int, set[int]] = {}
        start = -math.inf, 0
        while row := self._db.execute(query, start).fetchone():
            found.setdefault(row[0], set()).add(row[1])
            start = row[0], row[1] + 1
        return found

    def _set_cursor(self, name: BedName, owner: str, event: str | None) -> None:
        self._db.execute("REPLACE INTO cursors VALUES (?, ?, ?, ?)", (name.ward, name.bed, owner, event))


def packed_point(point: Point) -> bytes:
    return msgspec.msgpack.encode({k: v for k, v in asdict(point).items() if v is not None and k != "time"})


def _decoded(data: bytes, kind: type[_Stored]) -> _Stored | None:
    """SQLite has no checksums, so a row may be damaged in a file that passes for sound."""
    try:
        return msgspec.msgpack.decode(data, type=kind)
    except (msgspec.DecodeError, UnicodeError, TypeError):
        return None
