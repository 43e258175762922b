"""The beds that the station expects to hear, so that one that dies while it is down is still missed.

They are kept apart from the log, in a way that a full, read-only or damaged disk does not defeat.
"""

import hashlib
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from bedside.appliance.storage.durable.files import in_time
from bedside.appliance.storage.durable.state_file import OPEN_WITHIN_S, StateFile
from bedside.appliance.ward.station.database import FILE_NAME
from bedside.appliance.ward.station.log_v1 import roster_in
from bedside.appliance.ward.station.records import Expected
from bedside.appliance.ward.station.registry import BedRegistry
from bedside.appliance.ward.station.views import Counts
from bedside.appliance.ward.topics import BedName, Malformed

FOLDER = "station-beds"
_RESERVED_BYTES = 64 << 10  # twice what 500 beds take


class Roster:
    """Making one waits a few seconds at most for the disk. Nothing else waits, and nothing raises."""

    def __init__(self, data_dir: Path, ward: str | None) -> None:
        # Stations for different wards may share a folder.
        ending = f"-{hashlib.sha256(ward.encode()).hexdigest()[:8]}" if ward else ""
        self._file = StateFile(data_dir / f"{FOLDER}{ending}", list[Expected], _RESERVED_BYTES)
        known = self._file.found.state
        if known is None and not self._file.disk_hangs:
            known = in_time(lambda: roster_in(data_dir / FILE_NAME), OPEN_WITHIN_S)
        self._known = [each for each in known or () if ward in (None, each.ward)]
        self._saved: object = None

    @property
    def fault(self) -> str | None:
        return self._file.fault

    def restored(self, counts: Counts) -> BedRegistry:
        named = []
        for known in self._known:
            with suppress(Malformed):
                named.append((BedName(known.ward, known.bed), known))
        registry = BedRegistry(counts, [(name, known.run) for name, known in named if known.removed])
        namesakes = Counter(name for name, known in named if not known.removed)
        for name, known in named:
            if not known.removed and (remote := registry.add(name, known.unit, known.run, time.monotonic())):
                remote.status, remote.rival = known.status, namesakes[name] > 1
        return registry

    def keep(self, registry: BedRegistry) -> None:
        expected = [(r.name, r.unit, r.run, r.status) for r in (*registry, *registry.waiting)]
        if (present := (expected, len(registry.removed))) == self._saved:
            return
        self._saved = present
        self._file.save(
            [Expected(name.ward, name.bed, unit, run, status) for name, unit, run, status in expected]
            + [Expected(name.ward, name.bed, "", run, removed=True) for name, run in registry.removed]
        )

    def close(self) -> None:
        self._file.close()
