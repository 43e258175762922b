"""The routes of full disclosure. They only read."""

import asyncio
import time
from dataclasses import replace

import msgspec
from aiohttp import web

from bedside.appliance.offline.summary import DatedEpisode
from bedside.appliance.ward.station.central import CentralStation
from bedside.appliance.ward.station.target import Target
from bedside.ui.web.common.replies import as_json, json_text
from bedside.ui.web.station.episode_log import dated_episodes
from bedside.ui.web.station.queries import BedQuery, UnixTime, query_of
from bedside.ui.web.station.viewers import trace_json


class _Signal(BedQuery, frozen=True, kw_only=True):
    since: UnixTime = msgspec.field(name="from")
    to: UnixTime


class DisclosureRoutes:
    def __init__(self, central: CentralStation) -> None:
        self._reader, self._disclosure = central.reader, central.disclosure

    def install(self, app: web.Application) -> None:
        app.add_routes([web.get("/api/signal", self._signal), web.get("/api/recorded", self._recorded)])

    async def _signal(self, request: web.Request) -> web.Response:
        query = query_of(request, _Signal)
        signal = await self._disclosure.signal(await self._reader.parts(query.target), query.since, query.to)
        traces = []
        for trace in signal.traces:  # ten minutes of one take 20 ms, so the ward is served between them
            traces.append(msgspec.Raw(json_text(trace_json(trace))))
            await asyncio.sleep(0)
        return as_json(
            {
                "traces": traces,
                "beats": signal.beats,
                "pulses": [],
                "zero": signal.zero,
                "channels": signal.channels,
            }
        )

    async def _recorded(self, request: web.Request) -> web.Response:
        """For the page: what can be scrolled through, and the episodes on the recording's own time line."""
        parts, target = await self._reader.pinned(query_of(request, BedQuery).target)
        recorded = await self._disclosure.recorded(parts)
        marks = [
            {"from": dated.since, "to": dated.to, "rank": rank}
            | {key: getattr(dated.episode.gravest, key) for key in ("priority", "kind", "text")}
            for rank, dated in enumerate(await self._marks(target, recorded.zeros))
        ]
        return as_json({"spans": recorded.spans, "missing": recorded.missing, "marks": marks})

    async def _marks(self, target: Target, zeros: dict[str, float]) -> list[DatedEpisode]:
        """The episodes that bear on the signal, the gravest first. `zeros` date the runs in the recording."""
        entries, bed = await self._reader.entries(target), await self._reader.bed_of(target)
        chosen = (
            replace(dated, zero=zeros.get(dated.run or "", dated.zero))
            for dated in await asyncio.to_thread(dated_episodes, entries, bed, time.time())
            if dated.episode.gravest.kind == "physiological" or dated.episode.gravest.rule.group == "signal"
        )
        return sorted(chosen, key=lambda dated: dated.gravity)
