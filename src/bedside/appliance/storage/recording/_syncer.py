"""Waits for the card, so that the thread that writes does not have to."""

import threading
import time
from collections import deque
from pathlib import Path

from bedside.appliance.storage.durable.files import sync


class Syncer:
    def __init__(self) -> None:
        self._paths: deque[Path] = deque()  # each at most once
        self._work = threading.Condition()
        self._closing = False
        self.busy_since: float | None = None  # on the monotonic clock
        self.error: OSError | None = None  # of the last file
        self._thread = threading.Thread(target=self._run, name="sync", daemon=True)
        self._thread.start()

    def sync(self, path: Path) -> None:
        with self._work:
            if path not in self._paths:
                self._paths.append(path)
            self._work.notify()

    def close(self) -> None:
        with self._work:
            self._closing = True
            self._work.notify()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._work:
                self._work.wait_for(lambda: self._paths or self._closing)
                if not self._paths:
                    return
                path = self._paths.popleft()
            self.busy_since = time.monotonic()
            try:
                sync(path)
                self.error = None
            except FileNotFoundError:  # already too old to keep
                pass
            except OSError as error:
                self.error = error
            self.busy_since = None
