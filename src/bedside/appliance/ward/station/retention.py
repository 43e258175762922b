"""How long the log keeps a past stay, and how one is erased. Each call is part of the caller's transaction.

A stay's age is the time for which the station has run since it ended, never a date. An erased stay leaves
only a digest of its id, so that the events that a bed still has of it are not logged again.
"""

import hashlib
import sqlite3
from collections.abc import Collection

DEFAULT_KEEP_DAYS, MOST_KEEP_DAYS = 30, 3650
WITH_TRENDS = 500  # of the past stays, the latest: 300 MB if each lasted a day or more
_MOST_ERASED = 100_000  # far more stays than all the beds' outboxes hold

SCHEMA = """
CREATE TABLE ages (number INTEGER PRIMARY KEY, age_s REAL);
CREATE TABLE erased (digest BLOB UNIQUE);
"""


def stay_number(stay: str) -> int:
    """Eight bytes in place of sixteen, in a table of a million rows."""
    return int.from_bytes(bytes.fromhex(stay), signed=True)


def is_erased(db: sqlite3.Connection, stay: str) -> bool:
    return bool(db.execute("SELECT 1 FROM erased WHERE digest = ?", (_digest(stay),)).fetchone())


def take_back(db: sqlite3.Connection, stays: Collection[str]) -> None:
    """These are at a bed. One that was erased while its monitor was away is logged again from now on."""
    db.executemany("DELETE FROM erased WHERE digest = ?", [(_digest(stay),) for stay in stays])
    db.executemany("DELETE FROM ages WHERE number = ?", [(stay_number(stay),) for stay in stays])


def grown_too_old(
    db: sqlite3.Connection, present: Collection[str], past: Collection[str], passed_s: float, keep_s: float
) -> list[str]:
    """Let time pass for the `past` stays. One that is new among them begins at 0."""
    db.execute("DELETE FROM ages WHERE number NOT IN (SELECT number FROM stays)")
    db.executemany("DELETE FROM ages WHERE number = ?", [(stay_number(stay),) for stay in present])
    db.executemany(
        "INSERT INTO ages VALUES (?, 0) ON CONFLICT (number) DO UPDATE SET age_s = age_s + ?",
        [(stay_number(stay), passed_s) for stay in past],
    )
    query = "SELECT stay FROM stays JOIN ages USING (number) WHERE age_s >= ?"
    return [stay for (stay,) in db.execute(query, (keep_s,)) if stay in past]


def drop_oldest_trends(db: sqlite3.Connection) -> set[int]:
    """Of all past stays but the latest. Returns the numbers of the past stays."""
    past = [number for (number,) in db.execute("SELECT number FROM ages ORDER BY age_s")]
    db.executemany("DELETE FROM trends WHERE stay = ?", [(number,) for number in past[WITH_TRENDS:]])
    return set(past)


def erase(db: sqlite3.Connection, stays: Collection[str]) -> None:
    for stay in stays:
        for table in ("events", "strips", "stays"):
            db.execute(f"DELETE FROM {table} WHERE stay = ?", (stay,))
        db.execute("DELETE FROM trends WHERE stay = ?", (stay_number(stay),))
        db.execute("INSERT OR IGNORE INTO erased VALUES (?)", (_digest(stay),))
    db.execute("DELETE FROM erased WHERE rowid <= (SELECT max(rowid) FROM erased) - ?", (_MOST_ERASED,))
    # SQLite zeroes a deleted row, but not the stale copy that it may have left when it moved the row.
    # Emptying the table zeroes all its pages, so no name is left in them.
    kept = db.execute("SELECT * FROM stays").fetchall()
    db.execute("DELETE FROM stays")
    db.executemany("INSERT INTO stays VALUES (?, ?, ?)", kept)


def _digest(stay: str) -> bytes:
    return hashlib.sha256(stay.encode()).digest()[:16]
