"""Reads a patient's log, strips and trends, across the beds that they have been in."""

import time
from functools import partial

import msgspec

from bedside.appliance.ward.station.log_store import LogStore
from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.records import Entry, KeptStrip, StayRecord, periods_of
from bedside.appliance.ward.station.registry import BedRegistry
from bedside.appliance.ward.station.target import Target, UnknownError, find
from bedside.appliance.ward.station.trends import STEP_S, Point, TrendBuffer
from bedside.appliance.ward.station.views import BedView


class StayReader:
    def __init__(self, registry: BedRegistry, log: LogThread, trends: TrendBuffer, ward: str | None) -> None:
        self._registry, self._log, self._trends, self._ward = registry, log, trends, ward

    async def stays(self) -> list[StayRecord]:
        """The latest first. Those that go on have no end."""
        shown = self._as_shown(await self._log.read(lambda log: log.stays()))
        return sorted((r for r in shown if self._ward in (None, r.ward)), key=lambda record: -record.since)

    async def parts(self, target: Target) -> list[StayRecord]:
        """The patient's stays at earlier beds, oldest first, and then this one."""
        if not (parts := await self._parts(target)):
            raise UnknownError("the bed has not said yet whose stay it is; try again")
        return parts

    async def pinned(self, target: Target) -> tuple[list[StayRecord], Target]:
        """The parts, and a target by stay, so that a new patient in the bed cannot slip into later reads."""
        parts = await self.parts(target)
        return parts, Target(None, stay=parts[-1].stay)

    async def entries(self, target: Target) -> list[Entry]:
        """Newest first, with those from earlier beds."""
        entries: list[Entry] = []
        for part, _, end in reversed(periods_of(await self._parts(target))):
            own = await self._log.read(partial(LogStore.entries, stay=part.stay))
            entries += (_after_move(e, part) if e.run and e.time > end else e for e in own)
        return sorted(entries, key=lambda entry: -entry.time)

    async def bed_of(self, target: Target) -> BedView | None:
        """Where the stay goes on, if it does."""
        stay = await self._stay(target)
        return next((remote.view() for remote in self._registry if stay and remote.stay == stay), None)

    async def strip(self, target: Target, event: str) -> tuple[KeptStrip, StayRecord]:
        """With the stay in which it was taken, which may be at an earlier bed."""
        for part in reversed(await self._parts(target)):
            if strip := await self._log.read(partial(LogStore.strip, stay=part.stay, event=event)):
                return msgspec.structs.replace(strip, channels=strip.channels or part.channels), part
        raise UnknownError("no strip is kept for this event")

    async def trends(self, target: Target, span_s: float) -> list[Point]:
        """Up to now, or to a past stay's end. Each step is from the bed that had the patient then."""
        parts, points = await self._parts(target), dict[int, Point]()
        since_s = ((parts[-1].to if parts else None) or time.time()) - span_s
        for part, begin, end in periods_of(parts):
            run, unsaved = self._trends.run, self._trends.unsaved(part.stay)
            saved = await self._log.read(
                partial(LogStore.trends, stay=part.stay, present=run, since_wall_s=since_s)
            )
            own = {point.time: point for point in (*saved, *unsaved) if point.time >= since_s}
            own = {step: point for step, point in own.items() if begin - STEP_S < step < end}
            # Both beds have the step of the move.
            points |= {step: p for step, p in own.items() if step not in points or points[step].hr is None}
        return [points[step] for step in sorted(points)]

    async def _parts(self, target: Target) -> list[StayRecord]:
        if not (stay := await self._stay(target)):
            return []
        here = next(
            (remote.stay_record(time.time()) for remote in self._registry if remote.stay == stay), None
        )

        def read(log: LogStore) -> list[StayRecord]:
            stored = log.stay(stay)
            last = stored.merged(here) if stored and here else stored or here
            return [*filter(None, map(log.stay, last.earlier)), last] if last else []

        return self._as_shown(await self._log.read(read))

    def _as_shown(self, records: list[StayRecord]) -> list[StayRecord]:
        present = {remote.stay for remote in self._registry}
        return [
            msgspec.structs.replace(
                record,
                to=None if record.stay in present else record.to,
                name=record.name or None,
                number=record.number or None,
                name_withheld=None if record.name or record.number else record.name_withheld,
            )
            for record in records
        ]

    async def _stay(self, target: Target) -> str | None:
        """With no bed named, it may be a past one."""
        if target.name or not (stay := target.stay):
            return find(self._registry, target).stay
        record = await self._log.read(lambda log: log.stay(stay))
        if record is None or self._ward not in (None, record.ward):
            raise UnknownError("there is no such stay")
        return stay


def _after_move(entry: Entry, part: StayRecord) -> Entry:
    """It may be another patient's, but an alarm is never hidden."""
    detail = ", ".join(filter(None, (entry.detail, f"at bed {part.bed} after the move")))
    return msgspec.structs.replace(entry, detail=detail)
