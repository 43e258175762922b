"""Commands to the beds, and the wait for their replies."""

import asyncio
import secrets

from bedside.appliance.ward.messages import BedCommand, ChangeLimits, Reply
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.uplink import Uplink
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError

_REPLY_WITHIN_S = 4.0
_MOST_WAITING = 1000  # each bed's catching up, and the staff's


class UnavailableError(BedsideError):
    """The bed cannot do it, or will not, as things stand."""


class NoReplyError(UnavailableError):
    """The bed may have done it all the same."""


def new_id() -> str:
    return secrets.token_hex(8)


class Requests:
    def __init__(self, uplink: Uplink) -> None:
        self._uplink = uplink
        self._waiting: dict[tuple[BedName, str, str], tuple[BedCommand, asyncio.Future[Reply]]] = {}

    async def ask(self, remote: RemoteBed, command: BedCommand) -> Reply:
        """Nothing is queued for a bed that is away: by its return, the command would be stale."""
        if not remote.online:
            raise UnavailableError("the bed is offline; go to the bedside")
        if len(self._waiting) >= _MOST_WAITING:
            raise UnavailableError("too many commands await their replies; try again")
        key = remote.name, command.run, command.id
        self._waiting[key] = command, asyncio.get_running_loop().create_future()
        try:
            self._uplink.send(remote.name, command)
            async with asyncio.timeout(_REPLY_WITHIN_S):
                return await self._waiting[key][1]
        except TimeoutError:
            raise NoReplyError("the bed did not reply; check at the bedside what it did") from None
        finally:
            del self._waiting[key]

    async def demand(self, remote: RemoteBed, command: BedCommand) -> Reply:
        """As `ask`, but a refusal is an error too."""
        reply = await self.ask(remote, command)
        if not reply.ok:
            raise UnavailableError(reply.error or "the bed refused")
        return reply

    def asked_limits(self, remote: RemoteBed) -> dict[str, float]:
        """Those that this bed has been told to set, and has not yet answered for."""
        commands = (command for command, _ in self._waiting.values() if command.run == remote.run)
        return {k: v for each in commands if isinstance(each, ChangeLimits) for k, v in each.limits.items()}

    def take(self, name: BedName, reply: Reply) -> None:
        _, waiting = self._waiting.get((name, reply.run, reply.id), (None, None))
        if waiting and not waiting.done():
            waiting.set_result(reply)
