"""The recorder's thread, and the queue before it."""

import errno
import threading
import time
from collections import deque

from bedside.appliance.storage.durable.files import TOO_SLOW, FolderInUse, Notice, what_to_check
from bedside.appliance.storage.recording._store import Batch, RecorderSetup, Store
from bedside.appliance.storage.recording._syncer import Syncer

SLOW_AFTER_S = 5.0  # a healthy card can pause for a second or two
MOST_WAITING = 1000  # batches of about a second; three leads at 500 Hz then take 15 MB
_CLOSE_WITHIN_S = 5.0
_RETRY_S = 1.0


class Writer:
    """When MOST_WAITING batches wait, the oldest is dropped; its alarms and actions are kept apart."""

    def __init__(self, setup: RecorderSetup, run: str, notice: Notice) -> None:
        self._setup, self._run_id, self._notice = setup, run, notice
        self._waiting: deque[Batch] = deque()
        self._rescued: deque[Batch] = deque(maxlen=10 * MOST_WAITING)
        self._writing: Batch | None = None
        self._work = threading.Condition()
        self._closing = False
        self._opening_since: float | None = time.monotonic()
        self._error: Exception | None = None
        self._syncer = Syncer()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        if error := self._error or self._syncer.error:
            is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            return what_to_check(error) + ", or lower record_hours" * is_full
        now, batch = time.monotonic(), self._writing
        waits = (self._opening_since, batch.made_at if batch else None, self._syncer.busy_since)
        if self._rescued or any(since and now - since > SLOW_AFTER_S for since in waits):
            return TOO_SLOW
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
                store = store or Store(self._setup, self._run_id, self._syncer, self._notice)
                self._opening_since = None
                self._serve(store)
                break
            except Exception as error:  # whatever it is, it must become an alarm and be tried again
                with self._work:
                    self._error = error
                    if last_try or isinstance(error, FolderInUse):
                        break
                    self._work.wait_for(lambda: self._closing, _RETRY_S)
        if store:
            store.close()
        self._syncer.close()

    def _serve(self, store: Store) -> None:
        while True:
            with self._work:
                self._work.wait_for(lambda: self._writing or self._waiting or self._closing)
                if not (self._writing or self._waiting):
                    return
                self._writing = batch = self._writing or (self._rescued or self._waiting).popleft()
            store.write(batch)
            with self._work:
                self._writing = self._error = None
                self._work.notify_all()
