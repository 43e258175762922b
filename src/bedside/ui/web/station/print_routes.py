"""The routes of the printouts. They only read."""

import asyncio
import time
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Annotated
from zoneinfo import ZoneInfo

import msgspec
from aiohttp import web
from msgspec import Meta

from bedside.appliance.offline.summary import STEP_S, DatedEpisode, Summary, VitalsGrid
from bedside.appliance.storage.alarm_log import AFTER_ONSET_S
from bedside.appliance.storage.history import HISTORY_S
from bedside.appliance.ward.station.central import CentralStation
from bedside.appliance.ward.station.log import EVENTS_PER_STAY
from bedside.appliance.ward.station.records import Entry, StayRecord, periods_of
from bedside.appliance.ward.station.requests import UnavailableError
from bedside.appliance.ward.station.target import Target, UnknownError
from bedside.appliance.ward.station.trends import KEPT_S
from bedside.appliance.ward.station.views import BedView
from bedside.errors import BedsideError
from bedside.ui.printout.content import Clock, Strip
from bedside.ui.printout.process import PdfMaker, PrintError
from bedside.ui.web.common.replies import RefusedError
from bedside.ui.web.station import printouts
from bedside.ui.web.station.episode_log import dated_episodes
from bedside.ui.web.station.privacy import disclosed
from bedside.ui.web.station.queries import BedQuery, UnixTime, query_of

_STRIP_S = 30.0
_LONGEST_STRIP_S = 120.0
_HANDOVER_STRIPS = 4  # a page holds no more


class _Printout(BedQuery, frozen=True, kw_only=True):
    zone: Annotated[str, Meta(max_length=64)] | None = None

    @property
    def clock(self) -> Clock:
        """A zone that this machine does not know gives its own. The printout names whichever it is."""
        with suppress(KeyError, ValueError, OSError):
            return Clock(ZoneInfo(self.zone) if self.zone else None)
        return Clock()


class _StripPrintout(_Printout, frozen=True, kw_only=True):
    event: str | None = None
    since: UnixTime | None = msgspec.field(name="from", default=None)
    to: UnixTime | None = None


class _Handover(_Printout, frozen=True, kw_only=True):
    span_s: Annotated[int, Meta(ge=60, le=KEPT_S)] = KEPT_S


class PrintRoutes:
    def __init__(self, central: CentralStation) -> None:
        self._staff, self._disclosure, self._maker = central.staff, central.disclosure, PdfMaker()
        self._reader = central.reader

    def install(self, app: web.Application) -> None:
        app.add_routes(
            [
                web.get("/api/strip.pdf", self._strip_pdf),
                web.get("/api/handover.pdf", self._handover_pdf),
            ]
        )

    async def _strip_pdf(self, request: web.Request) -> web.Response:
        query = query_of(request, _StripPrintout)
        if (query.event is None) == (query.since is None) or (query.event and query.to):
            raise BedsideError("give either event, or from and perhaps to")
        (parts, target), clock = await self._reader.pinned(query.target), query.clock
        if query.since is None:
            entry = next(
                (each for each in await self._reader.entries(target) if each.id == query.event), None
            )
            strip, where = await self._alarm_strip(parts, target, entry)
        else:
            strip = await self._strip_between(parts, target, query.since, query.to or query.since + _STRIP_S)
            where = _part_at(parts, query.since)
        heading = printouts.heading_of("ECG strip", disclosed(request, parts[-1]), clock, where)
        return await self._pdf("strip", self._maker.make(printouts.strip_pdf, (heading, strip)))

    async def _handover_pdf(self, request: web.Request) -> web.Response:
        query = query_of(request, _Handover)
        parts, target = await self._reader.pinned(query.target)
        stay, to = parts[-1], parts[-1].to or time.time()
        entries, bed = await self._reader.entries(target), await self._reader.bed_of(target)
        summary = Summary(
            VitalsGrid(min(max(parts[0].since, to - query.span_s), to), to),
            await asyncio.to_thread(dated_episodes, entries, bed, time.time()),
            list(printouts.changes_in(entries)),
            tuple(channel.name for channel in stay.channels if channel.kind == "ecg"),
            stay.limits,
            bed.alarms_off if bed else None,
            _notes(parts, to - query.span_s, query.clock),
            episodes_from=_complete_from(entries),
        )
        points = await self._reader.trends(target, query.span_s + STEP_S)
        heading = printouts.heading_of("Hand-over", disclosed(request, stay), query.clock)
        strips = await self._gravest_strips(parts, target, summary, {entry.id: entry for entry in entries})
        if len(strips) < _HANDOVER_STRIPS and (latest := await self._latest_strip(target, bed)):
            strips.append((None, latest))  # so a calm patient's page has the present ECG
        job = printouts.Handover(heading, summary, points, strips)
        return await self._pdf("handover", self._maker.make(printouts.handover_pdf, job))

    async def _alarm_strip(
        self, parts: list[StayRecord], target: Target, entry: Entry | None, zero: float | None = None
    ) -> tuple[Strip, StayRecord]:
        """The log's own strip, or if it has none, the same time from the bed's recording.

        `zero` is the date of the run's `t` = 0, where it is known better than the bed's clock knew it.
        """
        if entry is None or entry.t is None or entry.state != "raised":
            raise UnknownError("no strip is kept for this event")
        zero, caption = zero or entry.time - entry.t, entry.text + f" ({entry.detail})" * bool(entry.detail)
        if entry.strip:
            kept, where = await self._reader.strip(target, entry.id)
            strip = printouts.screen_strip(caption, kept, kept.channels, zero)
        else:
            strip, where, to = None, _part_at(parts, entry.time), entry.time + AFTER_ONSET_S
            with suppress(BedsideError):
                strip = printouts.recorded_strip(await self._disclosure.signal(parts, to - HISTORY_S, to))
            zero = entry.time - entry.t
        if strip is None:
            raise UnknownError("no strip is kept for this event")
        return replace(strip, caption=caption, alarm=zero + entry.t), where

    async def _strip_between(self, parts: list[StayRecord], target: Target, since: float, to: float) -> Strip:
        if not 0 < to - since <= _LONGEST_STRIP_S:
            raise BedsideError(f"to must be later than from, by {_LONGEST_STRIP_S:g} seconds at most")
        try:
            strip = printouts.recorded_strip(await self._disclosure.signal(parts, since, to))
        except UnavailableError:
            # A bed that is too old to send its recording, or that makes none, still has its last 32 s.
            latest = await self._latest_strip(target, await self._reader.bed_of(target))
            if not (latest and since < latest.to and latest.since < to):
                raise
            return replace(latest, since=max(since, latest.since), to=min(to, latest.to))
        if strip is None:
            raise UnknownError("the bed recorded no signal of this stay at that time")
        return strip

    async def _gravest_strips(
        self, parts: list[StayRecord], target: Target, summary: Summary, entries: dict[str, Entry]
    ) -> list[tuple[DatedEpisode | None, Strip]]:
        strips: list[tuple[DatedEpisode | None, Strip]] = []
        for dated in summary.gravest()[:_HANDOVER_STRIPS]:
            with suppress(UnknownError):
                strip, _ = await self._alarm_strip(parts, target, entries.get(dated.event or ""), dated.zero)
                alarm = dated.episode.gravest
                strips.append(
                    (dated, replace(strip, onset=(strip.alarm or 0) - alarm.raised_t + alarm.began))
                )
        return strips

    async def _latest_strip(self, target: Target, bed: BedView | None) -> Strip | None:
        if bed and bed.vitals.time is not None and bed.vitals.t is not None:
            with suppress(BedsideError):
                reply, zero = await self._staff.history(target), bed.vitals.time - bed.vitals.t
                return printouts.screen_strip("The latest signal", reply, bed.channels, zero)
        return None

    async def _pdf(self, kind: str, making: Awaitable[bytes]) -> web.Response:
        """The file's name says nothing of the patient, since browsers and proxies keep it."""
        try:
            pdf = await making
        except PrintError as error:
            raise RefusedError(503, str(error)) from error
        headers = {"Content-Disposition": f'inline; filename="{kind}-{time.strftime("%Y%m%d-%H%M%S")}.pdf"'}
        return web.Response(body=pdf, content_type="application/pdf", headers=headers)


def _complete_from(entries: list[Entry]) -> float | None:
    """A full log has dropped entries from before this."""
    if len(entries) < EVENTS_PER_STAY:
        return None
    return min(entry.time for entry in [each for each in entries if not each.is_kept_longer] or entries)


def _part_at(parts: list[StayRecord], time: float) -> StayRecord:
    return next(part for part, _, end in periods_of(parts) if time < end)


def _notes(parts: list[StayRecord], earliest: float, clock: Clock) -> list[str]:
    notes = [f"The stay began {clock.full(parts[0].since)[:-3]}."] * (parts[0].since < earliest)
    notes += (
        f"Moved from bed {old.bed} to {new.bed} at {clock.full(new.since)[:-3]}."
        for old, new in pairwise(parts)
    )
    return [*notes, "From the station's log: with no data, the bed, its link or the station was off."]
