"""Events on their way to the stations. They are served from memory, and a thread keeps a copy on disk."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable
from itertools import chain, dropwhile, islice
from pathlib import Path

import msgspec
from msgspec.structs import replace

from bedside.appliance.storage.durable import files
from bedside.appliance.ward.bed._journal import Journal, Record, journal_path
from bedside.appliance.ward.bed._upgrade import Upgrade
from bedside.appliance.ward.messages import MAX_FETCHED_EVENTS, BedEvent, encode
from bedside.appliance.ward.topics import BedName

MOST_UNSENT = 50_000  # 25 MB, and three weeks at 100 events an hour
KEPT_SENT = 5_000  # for a station that was away: two days at that rate
RETRY_S = 1.0
_OPEN_WITHIN_S = 2.0
_SLOW_AFTER_S = 5.0
_CLOSE_WITHIN_S = 3.0


class Outbox:
    """A broker that has taken an event is no station, so a sent event stays, whoever the patient is by then.

    Only making one waits for the disk, and not for long. With no `data_dir` it lasts as long as the run.
    """

    def __init__(
        self, data_dir: Path | None, name: BedName, on_change: Callable[[], None], *, demo: bool = False
    ) -> None:
        self._name, self._on_change = name, on_change
        self._sent: OrderedDict[str, bytes] = OrderedDict()  # JSON by id, oldest first
        self._unsent: OrderedDict[str, bytes] = OrderedDict()
        self._unwritten: list[Record] = []
        self._work = threading.Condition()
        self._notice = files.Notice()
        self._error: Exception | None = None
        self._busy_since: float | None = None
        self._overflowed = self._is_written = self._tried = self._closing = False
        self._thread = None
        if data_dir:
            self._thread = threading.Thread(
                target=self._run, args=(data_dir, demo), name="outbox", daemon=True
            )
            self._thread.start()
            with self._work:
                self._work.wait_for(lambda: self._tried, _OPEN_WITHIN_S)

    @property
    def fault(self) -> str | None:
        """What to check."""
        if error := self._error:
            return files.what_to_check(error)
        since = self._busy_since
        return files.TOO_SLOW if since and time.monotonic() - since > _SLOW_AFTER_S else self._notice.text

    @property
    def newest_sent(self) -> str | None:
        with self._work:
            return next(reversed(self._sent), None)

    def add(self, event: BedEvent) -> None:
        """It is given its `previous` here."""
        with self._work:
            previous = next(reversed(self._unsent or self._sent), None)
            event = replace(event, previous=previous, ward=self._name.ward, bed=self._name.bed)
            self._record(Record(event.id, False, encode(event)))

    def mark_sent(self, event_id: str) -> None:
        with self._work:
            self._record(Record(event_id, True))

    def waiting(self, most: int) -> list[BedEvent]:
        """The oldest events that the broker has not taken."""
        with self._work:
            return [self._event(json) for json in islice(self._unsent.values(), most)]

    def after(self, event_id: str | None) -> tuple[list[BedEvent], str | None]:
        """The next events, from the oldest if that one is unknown, and how far they reach."""
        with self._work:
            kept: Iterable[tuple[str, bytes]] = chain(self._sent.items(), self._unsent.items())
            is_known = event_id in self._sent or event_id in self._unsent
            if is_known:
                kept = islice(dropwhile(lambda item: item[0] != event_id, kept), 1, None)
            events = [self._event(json) for _, json in islice(kept, MAX_FETCHED_EVENTS)]
            return events, events[-1].id if events else event_id if is_known else None

    def flush(self, timeout_s: float) -> bool:
        """Wait until all so far is on the disk, or else in the spare file. False at the timeout."""
        with self._work:
            return self._work.wait_for(lambda: self._is_written or not self._thread, timeout_s)

    def close(self) -> None:
        with self._work:
            self._closing = True
            self._work.notify_all()
        if self._thread:
            self._thread.join(_CLOSE_WITHIN_S)

    def _event(self, json: bytes) -> BedEvent:
        event = msgspec.json.decode(json, type=BedEvent)
        is_here = (event.ward, event.bed) == (self._name.ward, self._name.bed)
        return replace(event, ward=None, bed=None) if is_here else event

    def _record(self, record: Record) -> None:
        self._apply(record)
        if self._thread:
            if len(self._unwritten) >= 2 * MOST_UNSENT:  # the disk hangs; it gets all that is left later
                self._unwritten, self._overflowed = [], True
            self._unwritten.append(record)
            self._is_written = False
            self._work.notify_all()

    def _apply(self, record: Record) -> None:
        if record.json and record.id not in self._sent:
            self._unsent[record.id] = record.json
        if record.sent and record.id in self._unsent:
            self._sent[record.id] = self._unsent.pop(record.id)
        for events, most in ((self._sent, KEPT_SENT), (self._unsent, MOST_UNSENT)):
            if len(events) > most:
                events.popitem(last=False)

    # The rest runs on the disk's thread.

    def _run(self, data_dir: Path, demo: bool) -> None:
        self._busy_since = time.monotonic()
        journal = Journal(journal_path(data_dir, demo=demo), self._notice)
        spared, upgrade = journal.spared(), None
        behind = bool(spared)  # the file lacks more than what `_unwritten` holds
        while True:
            with self._work:
                last_try, self._busy_since = self._closing, time.monotonic()
                new, self._unwritten = self._unwritten, []
                behind, self._overflowed = behind or self._overflowed, False
            try:
                if upgrade is None:
                    stored = journal.open()
                    upgrade = Upgrade(data_dir, self._name, self._notice, demo=demo)
                    behind |= self._take_over([*upgrade.records, *stored, *spared]) or upgrade.is_due
                    spared = []
                is_bloated = journal.records > 3 * (len(self._sent) + len(self._unsent)) + 1000
                journal.write(new, self._everything, anew=behind or is_bloated)
                upgrade.finish()
                behind, self._error = False, None
            except files.FolderInUse as error:
                self._error, last_try = error, True
            except Exception as error:  # whatever it is, it must become an alarm and be tried again
                self._take_over(spared)
                journal.spare(new)
                behind, spared, self._error = True, [], error
            with self._work:
                self._busy_since, self._tried, self._is_written = None, True, not self._unwritten
                self._work.notify_all()
                if last_try:
                    return journal.close()
                self._work.wait_for(lambda: self._unwritten or self._closing, RETRY_S if behind else None)

    def _take_over(self, records: list[Record]) -> bool:
        """Add what earlier runs left. Returns whether that comes late, after other events.

        Then all of it is sent again, since a station would not look for it behind the events that it has.
        """
        if not records:
            return False
        with self._work:
            is_late = bool(self._sent or self._unsent)
            for record in records:
                self._apply(replace(record, sent=False) if is_late else record)
            self._tried = True
            self._work.notify_all()
        self._on_change()
        return is_late

    def _everything(self) -> list[Record]:
        with self._work:
            sent, unsent = list(self._sent.items()), list(self._unsent.items())
        return [
            *(Record(id_, True, json) for id_, json in sent),
            *(Record(id_, False, json) for id_, json in unsent),
        ]
