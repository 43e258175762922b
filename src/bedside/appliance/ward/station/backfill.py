"""Completes the log: fetches the events that the station missed, and each alarm's strip."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from msgspec.structs import asdict

from bedside.appliance.storage.alarm_log import AFTER_ONSET_S
from bedside.appliance.ward.messages import BedVitals, FetchEvents, FetchStrip
from bedside.appliance.ward.station.log import DueStrip
from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.records import KeptStrip
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.requests import Requests, new_id
from bedside.errors import BedsideError

_EVERY_S = 1.0  # at most, for one bed


@dataclass
class _Progress:
    settled: bool = False
    last_event: str | None = None  # as the vitals had it when all was settled
    begun_s: float = float("-inf")
    busy: bool = False


class EventBackfill:
    def __init__(self, log: LogThread, requests: Requests) -> None:
        self._log, self._requests = log, requests
        self._progress: WeakKeyDictionary[RemoteBed, _Progress] = WeakKeyDictionary()
        self._tasks: set[asyncio.Task[None]] = set()

    def poll(self, remotes: Iterable[RemoteBed], now_s: float) -> None:
        for remote in remotes:
            if not (remote.online and remote.vitals):
                continue
            progress = self._progress.get(remote) or self._progress.setdefault(remote, _Progress())
            due = not progress.settled or progress.last_event != remote.vitals.last_event
            if due and not progress.busy and now_s - progress.begun_s >= _EVERY_S:
                progress.busy, progress.begun_s = True, now_s
                task = asyncio.create_task(self._complete(remote, remote.vitals, progress))
                self._tasks.add(task)
                task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _complete(self, remote: RemoteBed, vitals: BedVitals, progress: _Progress) -> None:
        progress.settled, progress.last_event = False, vitals.last_event
        try:
            with suppress(BedsideError):  # it stays unsettled, and is tried again
                whole = await self._fetch_events(remote, vitals)
                strips = await self._log.read(lambda log: log.due_strips(remote.run))
                for strip in strips:
                    await self._fetch_strip(remote, vitals, strip)
                progress.settled = whole and not strips
        finally:
            progress.busy = False

    async def _fetch_events(self, remote: RemoteBed, vitals: BedVitals) -> bool:
        """Whether none was missing."""
        name, owner = remote.name, remote.owner
        cursor = await self._log.read(lambda log: log.cursor(name, owner))
        if vitals.last_event in (cursor, None):
            return True
        reply = await self._requests.demand(remote, FetchEvents(id=new_id(), run=remote.run, after=cursor))
        self._log.write(lambda log: log.add_fetched(name, owner, reply))
        return False

    async def _fetch_strip(self, remote: RemoteBed, vitals: BedVitals, strip: DueStrip) -> None:
        """Once at the start, in case the bed is lost, and again when it shows what came after."""
        complete = vitals.t > strip.t + AFTER_ONSET_S
        if complete or not strip.begun:
            reply = await self._requests.ask(
                remote, FetchStrip(id=new_id(), run=remote.run, event=strip.event)
            )
            kept = KeptStrip(**asdict(reply), channels=remote.status.channels if remote.status else ())
            self._log.write(lambda log: log.keep_strip(strip, kept, complete))
