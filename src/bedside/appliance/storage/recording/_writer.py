"""The recorder's thread, and the queue before it."""

import errno
import threading
import time
from collections import deque

from bedside.appliance.commands import Restore
from bedside.appliance.storage.recording._store import Batch, RecorderSetup, Store
from bedside.appliance.storage.recording._syncer import Syncer
from bedside.errors import BedsideError

SLOW_AFTER_S = 5.0  # a healthy card can pause for a second or two
MOST_WAITING = 1000  # batches of about a second; three leads at 500 Hz then take 15 MB
_OPEN_WITHIN_S = 5.0
_CLOSE_WITHIN_S = 5.0
_RETRY_S = 1.0
_CAUSES = {
    errno.ENOSPC: "the disk is full: free some space, or lower record_hours",
    errno.EDQUOT: "the disk is full: free some space, or lower record_hours",
    errno.EROFS: "the disk is read-only: check the card",
    errno.EAGAIN: "another monitor records there: give each its own data_dir",
}


class Writer:
    """When MOST_WAITING batches wait, the oldest is dropped; its alarms and actions are kept apart."""

    def __init__(self, setup: RecorderSetup) -> None:
        self._setup = setup
        self._waiting: deque[Batch] = deque()
        self._rescued: deque[Batch] = deque(maxlen=10 * MOST_WAITING)
        self._writing: Batch | None = None
        self._admissions = 0
        self._work = threading.Condition()
        self._closing = False
        self._tried = False
        self._late = False  # the monitor has begun without the last patient's state
        self._error: Exception | None = None
        self._syncer = Syncer()
        self.restore: Restore | None = None
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()
        with self._work:
            self._work.wait_for(lambda: self._tried, _OPEN_WITHIN_S)
            self._late = True
        if isinstance(refusal := self._error, BedsideError):
            self.close()
            raise refusal

    @property
    def fault(self) -> str | None:
        if error := self._error or self._syncer.error:
            if not isinstance(error, OSError):
                return str(error) if isinstance(error, BedsideError) else f"the recorder failed: {error!r}"
            return _CAUSES.get(error.errno or 0, f"{error.strerror}: check the disk and data_dir")
        now, batch = time.monotonic(), self._writing
        waits = (batch.made_at if batch else None, self._syncer.busy_since)
        if not self._tried or self._rescued or any(since and now - since > SLOW_AFTER_S for since in waits):
            return "the disk is too slow: check the card"
        return None

    def add(self, batch: Batch) -> None:
        batch.made_at = time.monotonic()
        with self._work:
            if len(self._waiting) >= MOST_WAITING:
                old = self._waiting.popleft()
                if old.changes or old.actions:
                    old.samples, old.vitals, old.beats = [], [], []
                    self._rescued.append(old)
            self._waiting.append(batch)
            self._admissions = batch.admissions
            self._work.notify_all()

    def flush(self, timeout_s: float) -> bool:
        with self._work:
            return self._work.wait_for(
                lambda: not (self._waiting or self._rescued or self._writing), timeout_s
            )

    def close(self) -> None:
        with self._work:
            self._closing = True
            self._work.notify_all()
        self._thread.join(_CLOSE_WITHIN_S)

    def _run(self) -> None:
        store = None
        while True:
            last_try = self._closing
            try:
                store = store or self._open()
                self._serve(store)
                break
            except Exception as error:  # whatever it is, it must become an alarm and be tried again
                with self._work:
                    self._error, self._tried = error, True
                    self._work.notify_all()
                    if last_try:
                        break
                    self._work.wait_for(lambda: self._closing, _RETRY_S)
        if store:
            store.close()
        self._syncer.close()

    def _open(self) -> Store:
        store = Store(self._setup, self._syncer)
        restore = store.last_state()
        with self._work:
            if restore and not self._late:
                self.restore = restore
                store.carry_on()
            self._tried = True
            self._work.notify_all()
        return store

    def _serve(self, store: Store) -> None:
        while True:
            with self._work:
                self._work.wait_for(lambda: self._writing or self._waiting or self._closing)
                if not (self._writing or self._waiting):
                    return
                self._writing = batch = self._writing or (self._rescued or self._waiting).popleft()
            store.mark(self._admissions)
            store.write(batch)
            with self._work:
                self._writing = self._error = None
                self._work.notify_all()
