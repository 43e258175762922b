"""Events on their way to the broker. The disk has a thread of its own, so nobody waits for it."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import chain, islice

from bedside.appliance.ward.bed._journal import MAX_IN_MEMORY, Journal
from bedside.appliance.ward.messages import MAX_FETCHED_EVENTS, BedEvent

Fetched = Callable[[list[BedEvent], str | None], None]  # the events, and the cursor

_BATCH = 50  # of a backlog, in memory at a time
_MOST_FETCHES = 8  # the oldest is dropped, and its station asks again
_CLOSE_WITHIN_S = 3.0
_REST_S = 0.5  # so that a thread that dies at once does not take the core's CPU


class Outbox:
    """No event is dropped, unless MAX_IN_MEMORY of them wait for a disk that has failed or hangs."""

    def __init__(self, journal: Journal, on_change: Callable[[], None]) -> None:
        self._journal = journal
        self._on_change = on_change
        self.newest_sent = journal.newest_sent
        self._admission = journal.admission
        self._stored = journal.unsent(_BATCH)
        self._unwritten: deque[BedEvent] = deque(maxlen=MAX_IN_MEMORY)
        self._sent: dict[str, None] = {}  # and not yet marked so on disk
        self._fetches: deque[tuple[str | None, Fetched]] = deque(maxlen=_MOST_FETCHES)
        self._closing = False
        self._work = threading.Condition()
        self._error: Exception | None = None
        self._start()

    def revive(self) -> Exception | None:
        """Restart the disk's thread if it has died, and say what of. What it had not written still waits."""
        if error := self._error:
            with suppress(RuntimeError):  # no room for a thread yet
                self._start()
        return error

    def add(self, event: BedEvent) -> None:
        with self._work:
            self._unwritten.append(event)
            self._work.notify()

    def admit(self, admission: int) -> None:
        with self._work:
            self._admission = admission
            self._work.notify()

    def waiting(self, most: int) -> list[BedEvent]:
        """The oldest events that the broker has not taken."""
        with self._work:
            # A new event need not wait for the disk, but must not overtake a backlog.
            events = chain(self._stored, self._unwritten if len(self._stored) < _BATCH else ())
            return list(islice((event for event in events if event.id not in self._sent), most))

    def mark_sent(self, event_id: str) -> None:
        with self._work:
            self._sent[event_id], self.newest_sent = None, event_id
            self._work.notify()

    def fetch(self, after: str | None, then: Fetched) -> None:
        with self._work:
            self._fetches.append((after, then))
            self._work.notify()

    def close(self) -> None:
        with self._work:
            self._closing = True
            self._work.notify()
        self._thread.join(_CLOSE_WITHIN_S)

    def _start(self) -> None:
        thread = threading.Thread(target=self._run, name="outbox", daemon=True)
        with self._work:
            thread.start()
            self._thread, self._error = thread, None

    def _run(self) -> None:
        try:
            self._serve()
        except Exception as error:
            time.sleep(_REST_S)
            self._error = error

    def _serve(self) -> None:
        journal = self._journal
        while True:
            with self._work:
                self._work.wait_for(lambda: self._unsaved() or self._fetches or self._closing)
                unsaved, added, sent = self._unsaved(), list(self._unwritten), list(self._sent)
                admission, fetch = self._admission, self._fetches.popleft() if self._fetches else None
            if unsaved:
                journal.write(added, sent, admission)
                self._saved(added, sent, journal.unsent(_BATCH))
            if fetch:
                events = journal.after(fetch[0], MAX_FETCHED_EVENTS)
                fetch[1](events, events[-1].id if events else journal.newest)
            elif not unsaved:
                return journal.close()

    def _unsaved(self) -> bool:
        return bool(self._unwritten or self._sent) or self._admission != self._journal.admission

    def _saved(self, added: list[BedEvent], sent: list[str], stored: list[BedEvent]) -> None:
        written = {event.id for event in added}
        with self._work:
            self._stored = stored
            while self._unwritten and self._unwritten[0].id in written:
                self._unwritten.popleft()
            for event_id in sent:
                del self._sent[event_id]
        self._on_change()
