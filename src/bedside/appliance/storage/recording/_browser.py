"""Reads stretches of a stay's recording while the monitor runs, without holding up its other threads."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording._reader import (
    RecordedFile,
    Recording,
    read_file,
    read_recordings,
    survey_file,
)
from bedside.appliance.storage.recording._store import RecorderSetup

_WORK_S = 0.004  # of the processor at a stretch; the core may wait this long for the interpreter
_FRESH_S = 0.5, 5.0  # the list of files is read again this soon: for the newest signal, and for older
_KEPT_FILES = 3  # a stretch lies in two at most, and its beats' classes may lie in a third


@dataclass(frozen=True)
class _BrowsedFile(RecordedFile):
    browser: "RecordingBrowser | None" = None

    def entries(self) -> Iterator[files.Entry]:
        assert self.browser
        return self.browser.entries(self.path, self.length)


class RecordingBrowser:
    """For one thread, which it lets work for half of the time at most. Any method may wait for the disk."""

    def __init__(self, setup: RecorderSetup, run: str) -> None:
        self.setup, self.run = setup, run
        self._surveyed: dict[Path, tuple[int, RecordedFile | None]] = {}  # with the size that it had
        self._parsed: dict[tuple[Path, int], list[files.Entry]] = {}
        self._recordings: list[Recording] = []
        self._listed_at, self._rested_at = -math.inf, 0.0

    def recordings(self, stay: str, until: float = math.inf) -> list[Recording]:
        """Oldest first, and up to date as far as `until`. Raises BedsideError."""
        self._rested_at = time.thread_time()
        is_known = any(r.start.timestamp() + r.duration_s >= until for r in self._of(stay))
        if time.monotonic() - self._listed_at > _FRESH_S[is_known]:
            before, self._surveyed = self._surveyed, {}
            try:
                self._recordings = read_recordings(
                    self.setup.data_dir, survey=lambda path, patient: self._survey(path, patient, before)
                )
            except BaseException:
                self._surveyed = before
                raise
            self._listed_at = time.monotonic()
        return self._of(stay)

    def _of(self, stay: str) -> list[Recording]:
        numbered = self.setup.numbered
        return [
            r for r in self._recordings if r.stay == stay or (not r.stay and (stay, r.patient) == numbered)
        ]

    def rest(self) -> None:
        """Sleep for as long as the work since the last rest took."""
        if (worked_s := time.thread_time() - self._rested_at) > _WORK_S:
            time.sleep(worked_s)
            self._rested_at = time.thread_time()

    def forget_signal(self) -> None:
        self._parsed.clear()

    def entries(self, path: Path, length: int) -> Iterator[files.Entry]:
        parsed = self._parsed.pop((path, length), None) or list(self._paced(files.entries(read_file(path))))
        self._parsed[path, length] = parsed
        if len(self._parsed) > _KEPT_FILES:
            del self._parsed[next(iter(self._parsed))]
        return self._paced(iter(parsed))

    def _paced(self, entries: Iterator[files.Entry]) -> Iterator[files.Entry]:
        for entry in entries:
            self.rest()
            yield entry

    def _survey(
        self, path: Path, patient: int, before: dict[Path, tuple[int, RecordedFile | None]]
    ) -> RecordedFile | None:
        """Files are only appended to, so one that has its old size has its old content."""
        self.rest()
        size = -1
        with suppress(OSError):
            size = path.stat().st_size
        known_size, file = before.get(path, (None, None))
        if size != known_size and (file := survey_file(path, patient)):
            file = _BrowsedFile(path, patient, file.header, file.length, browser=self)
        self._surveyed[path] = size, file
        return file
