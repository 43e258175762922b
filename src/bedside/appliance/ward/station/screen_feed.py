"""The Unix socket between a station and its own screen, which is another process and so outlives it.

The messages are private to the two. Neither end ever waits for the other.
"""

import asyncio
import logging
import socket
from contextlib import suppress
from pathlib import Path

import msgspec

from bedside.appliance.events import Trace
from bedside.appliance.ward.station.central import Update
from bedside.appliance.ward.station.registry import in_order
from bedside.appliance.ward.station.screen_messages import (
    Acknowledge,
    Frame,
    Refusal,
    ToScreen,
    shown_channel,
)
from bedside.appliance.ward.station.staff import StaffActions
from bedside.appliance.ward.station.target import Target
from bedside.appliance.ward.station.views import BedView
from bedside.appliance.ward.topics import BedName
from bedside.appliance.wire import Wire
from bedside.errors import BedsideError

_MOST_SCREENS = 4
_USER = "station screen"  # in the log, for it has no login

_log = logging.getLogger(__name__)


class ScreenFeed:
    """A screen that falls far behind is cut off, and connects again."""

    def __init__(self, path: Path, staff: StaffActions) -> None:
        self._staff = staff
        self._listener = _listen(path)
        self._wires: list[Wire[ToScreen, Acknowledge]] = []
        self._told: dict[str, BedView] = {}
        self._requests: set[asyncio.Task[None]] = set()

    def tell(self, update: Update) -> None:
        told, self._told = self._told, update.beds
        if self._wires:
            frame = _frame(update, told)
            self._wires = [wire for wire in self._wires if self._serve(wire, frame)]
        if self._listener and len(self._wires) < _MOST_SCREENS:
            with suppress(OSError):  # as a rule, nobody is waiting
                self._wires.append(Wire(self._listener.accept()[0], Acknowledge))
                self._wires[-1].send(_frame(update, None))

    def close(self) -> None:
        for each in (*self._wires, self._listener):
            if each:
                each.close()

    def _serve(self, wire: Wire[ToScreen, Acknowledge], frame: Frame) -> bool:
        with suppress(msgspec.DecodeError):
            for request in wire.receive():
                self._requests.add(task := asyncio.create_task(self._acknowledge(wire, request)))
                task.add_done_callback(self._requests.discard)
            if wire.send(frame) and not wire.ended:
                return True
        wire.close()
        return False

    async def _acknowledge(self, wire: Wire[ToScreen, Acknowledge], request: Acknowledge) -> None:
        try:
            target = Target(BedName(request.ward, request.bed), request.run, request.admission)
            await self._staff.acknowledge(target, request.alarms, _USER)
        except BedsideError as error:
            wire.send(Refusal(request.bed, str(error)))


def _frame(update: Update, told: dict[str, BedView] | None) -> Frame:
    is_same_ward = told is not None and told.keys() == update.beds.keys()
    traces: list[tuple[str, Trace]] = [
        (id, trace)
        for id, trace in update.traces
        if id in update.beds and trace.channel == shown_channel(update.beds[id])
    ]
    return Frame(
        update.clock_s,
        update.alarms,
        [view for id, view in update.beds.items() if not told or told.get(id) != view],
        None if is_same_ward else [view.id for view in in_order(update.beds)],
        traces,
    )


def _listen(path: Path) -> socket.socket | None:
    """A station runs without it, and its screen then says that there is no link."""
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
    try:
        if path.is_socket():
            path.unlink()
        listener.bind(str(path))
        path.chmod(0o660)  # before anybody can connect: it carries patients' names, with no login
        listener.listen()
    except OSError as error:
        _log.warning("no screen can connect at %s: %s; check --screen-socket", path, error.strerror or error)
        listener.close()
        return None
    return listener
