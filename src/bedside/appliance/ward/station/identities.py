"""Finds out who is in each bed.

A bed never sends a name unasked, so no broker retains one. Its status only counts the changes, and the
station asks when it lacks the latest, if both of their links are private.
"""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from weakref import WeakKeyDictionary

from bedside.appliance.stay import Identity
from bedside.appliance.ward.messages import FetchIdentity, Reply
from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.requests import Requests, new_id
from bedside.errors import BedsideError

_EVERY_S = 1.0  # at most, for one bed
_STATION_LINK = "the station's link to the broker is not encrypted, so names stay at the bedside"
_BED_LINK = "this bed's link to the broker is not encrypted, so names stay at the bedside"
_OLD_BED = "this bed's version keeps no names"


class Identities:
    def __init__(self, log: LogThread, requests: Requests, *, private_link: bool) -> None:
        self._log, self._requests, self._private_link = log, requests, private_link
        self._asked_s: WeakKeyDictionary[RemoteBed, float] = WeakKeyDictionary()
        self._recalled: WeakKeyDictionary[RemoteBed, str] = WeakKeyDictionary()
        self._tasks: dict[RemoteBed, asyncio.Task[None]] = {}

    def why_withheld(self, remote: RemoteBed) -> str | None:
        """Why no name can pass between the station and this bed."""
        if not (remote.status and remote.stay):
            return None
        if remote.status.identity_version is None:
            return _OLD_BED
        return _STATION_LINK if not self._private_link else None if remote.status.private_link else _BED_LINK

    def take(self, remote: RemoteBed, reply: Reply, wall_s: float) -> None:
        """It may answer any station."""
        status = remote.status
        if reply.identity is None or status is None or self.why_withheld(remote):
            return
        if (reply.admission, reply.identity_version) == (status.admission, status.identity_version):
            remote.identity, remote.identity_version = reply.identity, reply.identity_version
            if record := remote.stay_record(wall_s):
                self._log.write(lambda log: log.add_stays([record]))

    def poll(self, remotes: Iterable[RemoteBed], now_s: float) -> None:
        for remote in remotes:
            remote.name_withheld = self.why_withheld(remote)
            if not (remote.status and (stay := remote.stay)) or remote.name_withheld or remote in self._tasks:
                continue
            if (
                remote.identity_version == remote.status.identity_version
                or not remote.status.identity_version
            ):
                continue
            if remote.identity is None and self._recalled.get(remote) != stay:
                self._recalled[remote] = stay
                self._tasks[remote] = asyncio.create_task(self._recall(remote, stay))
            elif remote.online and now_s - self._asked_s.get(remote, float("-inf")) >= _EVERY_S:
                self._asked_s[remote] = now_s
                self._tasks[remote] = asyncio.create_task(self._ask(remote))
        self._tasks = {remote: task for remote, task in self._tasks.items() if not task.done()}

    async def close(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _recall(self, remote: RemoteBed, stay: str) -> None:
        """For a bed that has died meanwhile. A slow disk must not keep a living one from being asked."""
        with suppress(BedsideError, TimeoutError):
            async with asyncio.timeout(_EVERY_S if remote.online else None):
                record = await self._log.read(lambda log: log.stay(stay))
            if record and record.name is not None and remote.stay == stay and remote.identity is None:
                remote.identity = Identity(record.name, record.number or "")

    async def _ask(self, remote: RemoteBed) -> None:
        with suppress(BedsideError):  # the reply goes to `take`; without one, it is asked again
            await self._requests.ask(remote, FetchIdentity(id=new_id(), run=remote.run))
