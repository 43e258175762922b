"""The WebSocket that feeds the pages. Its frames are private to the page, and may change."""

import asyncio
from contextlib import suppress

import msgspec
import numpy as np
from aiohttp import WSCloseCode, web

from bedside.appliance.events import Trace
from bedside.appliance.ward.station.central import CentralStation, Update
from bedside.appliance.ward.station.registry import in_order
from bedside.appliance.ward.station.views import BedView
from bedside.ui.web.common.login import user_of
from bedside.ui.web.common.private_link import is_private
from bedside.ui.web.common.replies import RefusedError
from bedside.ui.web.station.privacy import withheld

MOST_VIEWERS = 64
MOST_FRAMES = 64  # a page that falls this far behind is cut off, alarms, and connects again
_PING_S = 10.0  # frees the place of a browser that has vanished
_DIGITS = 4  # significant ones: finer than any screen


def trace_json(trace: Trace) -> dict[str, object]:
    """A gap is null."""
    peak = float(np.fmax.reduce(np.abs(trace.points), initial=1e-9))
    points = trace.points.astype(np.float64).round(_DIGITS - 1 - int(np.floor(np.log10(peak))))
    return {
        "channel": trace.channel,
        "start": trace.start,
        "points_per_s": trace.points_per_s,
        "points": points.tolist(),
    }


class Viewers:
    """A frame is encoded once with names, and once without. A slow page delays no other."""

    def __init__(self, central: CentralStation) -> None:
        self._central = central
        self._queues: dict[asyncio.Queue[str], tuple[web.Request, bool]] = {}
        self._told: dict[str, BedView] = central.latest.beds

    def __len__(self) -> int:
        return len(self._queues)

    def tell(self, update: Update) -> None:
        told, self._told = self._told, update.beds
        if not self._queues:
            return
        kinds = {private for _, private in self._queues.values()}
        encoded = {private: self._frame(update, told, update.traces, private=private) for private in kinds}
        for frames, (request, private) in self._queues.items():
            try:
                frames.put_nowait(encoded[private])
            except asyncio.QueueFull:
                _cut_off(request)

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._queues) >= MOST_VIEWERS:
            raise RefusedError(503, f"{MOST_VIEWERS} pages are open already; close one")
        socket = web.WebSocketResponse(compress=False, heartbeat=_PING_S, max_msg_size=1024)
        frames: asyncio.Queue[str] = asyncio.Queue(MOST_FRAMES)
        private = is_private(request)
        frames.put_nowait(self._frame(self._central.latest, None, [], private=private))
        self._queues[frames] = request, private
        try:
            await socket.prepare(request)
            feeding = asyncio.create_task(_feed(request, socket, frames))
            try:
                async for _ in socket:  # the page says nothing; reading notices that it has left
                    pass
            finally:
                feeding.cancel()
        finally:
            del self._queues[frames]
        return socket

    async def close(self, app: web.Application) -> None:
        for request, _ in self._queues.values():
            _cut_off(request)

    def _frame(
        self,
        update: Update,
        told: dict[str, BedView] | None,
        traces: list[tuple[str, Trace]],
        *,
        private: bool,
    ) -> str:
        changed = [view for id, view in update.beds.items() if not told or told.get(id) != view]
        frame = {
            "clock_s": update.clock_s,
            "alarms": update.alarms,
            "dropped": self._central.counts.malformed + self._central.counts.refused,
            "beds": changed if private else list(map(withheld, changed)),
            "traces": [(id, trace_json(trace)) for id, trace in traces],
        }
        if told is None or told.keys() != update.beds.keys():
            frame["order"] = [view.id for view in in_order(update.beds)]
        return msgspec.json.encode(frame).decode()


async def _feed(request: web.Request, socket: web.WebSocketResponse, frames: asyncio.Queue[str]) -> None:
    with suppress(ConnectionError):
        while user_of(request) is not None:
            await socket.send_str(await frames.get())
        await socket.close(code=WSCloseCode.POLICY_VIOLATION)


def _cut_off(request: web.Request) -> None:
    if request.transport:
        request.transport.abort()
