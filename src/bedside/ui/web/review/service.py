"""What the routes work with: the store, the open recordings, and threads that keep the trace running."""

import asyncio
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar

from bedside.appliance.offline.patients import MissingError, Patients, RecordingEntry
from bedside.appliance.offline.workstation.reading import measured
from bedside.appliance.offline.workstation.tracing import Tracing
from bedside.appliance.options import Options
from bedside.errors import BedsideError

MOST_OPEN = 64  # recordings that are in no visit

_Result = TypeVar("_Result")


class ReviewService:
    """A recording's key is its id in the store, or a random word while it is only open."""

    def __init__(self, data_dir: Path, bed_dir: Path, options: Options) -> None:
        self.data_dir, self.bed_dir, self.options = data_dir, bed_dir, options
        self.opened: dict[str, Tracing] = {}
        self._patients = Patients(data_dir)
        self._disk, self._workers = ThreadPoolExecutor(1, "patients"), ThreadPoolExecutor(2, "reading")
        self._filed = lru_cache(6)(self._read_filed)
        self.measured = lru_cache(16)(partial(measured, options=options))

    def close(self) -> None:
        self._workers.shutdown(wait=False, cancel_futures=True)
        self._disk.shutdown()
        self._patients.close()

    async def store(self, call: Callable[[Patients], _Result]) -> _Result:
        """Calls run in order, and never wait behind an analysis."""
        return await asyncio.wrap_future(self._disk.submit(call, self._patients))

    async def work(self, call: Callable[[], _Result]) -> _Result:
        return await asyncio.wrap_future(self._workers.submit(call))

    def open(self, tracing: Tracing) -> str:
        if len(self.opened) >= MOST_OPEN:
            raise BedsideError(f"{MOST_OPEN} recordings are open already; close one")
        self.opened[key := f"open-{secrets.token_hex(6)}"] = tracing
        return key

    async def recording(self, key: str) -> tuple[Tracing, RecordingEntry | None]:
        if key in self.opened:
            return self.opened[key], None
        if not (key.isascii() and key.isdigit() and len(key) < 19):
            raise MissingError("this recording is no longer open; open it again")

        def find(patients: Patients) -> tuple[Tracing, RecordingEntry]:
            filed = patients.recording(int(key))
            return self._filed(filed.id, filed.revision), filed

        return await self.store(find)

    def forget(self) -> None:
        """What has been deleted or closed must not linger in memory."""
        self._filed.cache_clear()
        self.measured.cache_clear()

    def _read_filed(self, id: int, revision: int) -> Tracing:
        filed = self._patients.recording(id)
        return Tracing(
            filed.title,
            self._patients.leads(id),
            filed.taken,
            filed.demo,
            filed.alarm_s,
            highpass_hz=filed.highpass_hz,
            patient_kind=filed.patient_kind,
        )
