"""Erases past stays: when staff ask, and when they have been kept for long enough. It is handed the time."""

import logging

from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.registry import BedRegistry
from bedside.appliance.ward.station.requests import UnavailableError
from bedside.appliance.ward.station.stay_reader import StayReader
from bedside.appliance.ward.station.target import Target

_log = logging.getLogger(__name__)


class PastStays:
    def __init__(
        self, reader: StayReader, registry: BedRegistry, log: LogThread, keep_days: int, ward: str | None
    ) -> None:
        self._reader, self._registry, self._log = reader, registry, log
        self.keep_days, self._ward = keep_days, ward
        self._present: set[str] = set()
        self._aged_at_s: float | None = None

    def poll(self, wall_s: float) -> None:
        before, self._present = self._present, self._at_beds()
        if come := self._present - before:
            records = [
                r for remote in self._registry if remote.stay in come and (r := remote.stay_record(wall_s))
            ]
            self._log.write(lambda log: log.take_back(records))

    def age(self, now_s: float) -> None:
        passed_s, self._aged_at_s = now_s - (self._aged_at_s or now_s), now_s
        present, keep_s = self._at_beds(), self.keep_days * 86_400
        self._log.write(lambda log: log.expire(present, passed_s, keep_s, self._ward))

    async def erase(self, stay: str, by: str) -> None:
        """With the same patient's stays at earlier beds, unless another stay goes on from one of those."""
        parts = await self._reader.parts(Target(None, stay=stay))
        own = {part.stay for part in parts}
        others = [
            record for record in await self._log.read(lambda log: log.stays()) if record.stay not in own
        ]
        needed = self._at_beds() | {earlier for record in others for earlier in record.earlier}
        if any(remote.stay == stay for remote in self._registry):
            raise UnavailableError("this stay goes on; discharge the patient first")
        if stay in needed:
            raise UnavailableError(
                "this patient was moved; erase the stay at the last bed, and this goes with it"
            )
        await self._log.read(lambda log: log.erase(own - needed))
        _log.warning("a past stay was erased by %r", by)

    def _at_beds(self) -> set[str]:
        """With the earlier stays of their patients."""
        remotes = (*self._registry, *self._registry.waiting)
        return {stay for r in remotes if r.status and r.stay for stay in (r.stay, *r.status.earlier)}
