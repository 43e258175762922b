"""The station's routes. Those in docs/station-api.md are public, and keep their names and their JSON."""

import asyncio
import time
from typing import Annotated

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from msgspec import Meta

from bedside import __version__
from bedside.appliance.events import Priority
from bedside.appliance.limits import RANGES
from bedside.appliance.measurements import MEASUREMENTS, on_screen
from bedside.appliance.ward.messages import Reply
from bedside.appliance.ward.station.central import CentralStation
from bedside.appliance.ward.station.disclosure import NotRecordedError
from bedside.appliance.ward.station.registry import in_order
from bedside.appliance.ward.station.requests import UnavailableError
from bedside.appliance.ward.station.target import UnknownError
from bedside.appliance.ward.station.trends import KEPT_S, STEP_S
from bedside.appliance.ward.waveform import decode_wave
from bedside.ui.web.common.login import role_of, user_of
from bedside.ui.web.common.replies import RefusedError, as_json, body_of
from bedside.ui.web.station import tones
from bedside.ui.web.station.episode_log import episode_log
from bedside.ui.web.station.privacy import disclosed
from bedside.ui.web.station.queries import BedQuery, query_of, who_asks
from bedside.ui.web.station.viewers import Viewers, trace_json


class _Acknowledge(BedQuery, frozen=True, kw_only=True):
    alarms: Annotated[tuple[str, ...], Meta(max_length=80)]


class _Limits(BedQuery, frozen=True, kw_only=True):
    limits: dict[str, float]


class _Switch(BedQuery, frozen=True, kw_only=True):
    alarm: str
    off: bool


class _Nibp(BedQuery, frozen=True, kw_only=True):
    sys: Annotated[int, Meta(ge=0, le=1_000_000)]
    dia: Annotated[int, Meta(ge=0, le=1_000_000)]
    mean: Annotated[int, Meta(ge=0, le=1_000_000)] | None = None


class _Episodes(BedQuery, frozen=True, kw_only=True):
    priority: Priority = "low"


class _QtCorrection(BedQuery, frozen=True, kw_only=True):
    beat: Annotated[float, Meta(ge=0, le=1e11)]
    lead: Annotated[int, Meta(ge=0, le=1000)]
    t_off_s: Annotated[float, Meta(ge=0, le=1000)]


class _Strip(BedQuery, frozen=True, kw_only=True):
    event: str


class _Trends(BedQuery, frozen=True, kw_only=True):
    span_s: Annotated[int, Meta(gt=0, le=KEPT_S)] = 3600


class Routes:
    def __init__(self, central: CentralStation, viewers: Viewers) -> None:
        self._central, self._staff, self._viewers = central, central.staff, viewers
        self._reader = central.reader

    def install(self, app: web.Application) -> None:
        app.middlewares.append(_statuses)
        app.on_shutdown.append(self._viewers.close)
        app.add_routes(
            [
                web.get("/api/beds", self._beds),
                web.get("/api/station", self._station),
                web.get("/api/stays", self._stays),
                web.get("/api/log", self._log),
                web.get("/api/episodes", self._episodes),
                web.get("/api/strip", self._strip),
                web.get("/api/history", self._history),
                web.get("/api/trends", self._trends),
                web.post("/api/acknowledge", self._acknowledge),
                web.post("/api/limits", self._limits),
                web.post("/api/switch-alarm", self._switch_alarm),
                web.post("/api/nibp", self._nibp),
                web.get("/api/qt", self._qt),
                web.post("/api/qt", self._correct_qt),
                web.post("/api/qt/automatic", self._automatic_qt),
                web.get("/api/st", self._st),
                web.post("/api/st/baseline", self._new_st_baseline),
                web.post("/api/remove", self._remove),
                web.get("/api/limit-ranges", _ranges),
                web.get("/measurements.js", _measurements),
                web.get("/api/live", self._viewers.serve),
                web.get(f"/tones/{{name:{'|'.join(tones.BURSTS)}}}.wav", _tone),
            ]
        )

    async def _beds(self, request: web.Request) -> web.Response:
        return as_json([disclosed(request, bed) for bed in in_order(self._central.latest.beds)])

    async def _station(self, request: web.Request) -> web.Response:
        return as_json(
            {
                "version": __version__,
                "ward": self._central.ward,
                "user": user_of(request) or None,
                "role": role_of(request),
                "keep_days": self._central.past.keep_days,
                "alarms": self._central.latest.alarms,
                "messages": self._central.counts,
                "pages": len(self._viewers),
            }
        )

    async def _stays(self, request: web.Request) -> web.Response:
        return as_json([disclosed(request, stay) for stay in await self._reader.stays()])

    async def _log(self, request: web.Request) -> web.Response:
        return as_json(await self._reader.entries(query_of(request, BedQuery).target))

    async def _episodes(self, request: web.Request) -> web.Response:
        query = query_of(request, _Episodes)
        entries, bed = await self._reader.entries(query.target), await self._reader.bed_of(query.target)
        # A full log takes tens of milliseconds, which the ward's alarms must not wait for.
        return as_json(await asyncio.to_thread(episode_log, entries, bed, query.priority, time.time()))

    async def _strip(self, request: web.Request) -> web.Response:
        query = query_of(request, _Strip)
        strip, _ = await self._reader.strip(query.target, query.event)
        return _signal(strip, channels=strip.channels)

    async def _history(self, request: web.Request) -> web.Response:
        return _signal(await self._staff.history(query_of(request, BedQuery).target))

    async def _trends(self, request: web.Request) -> web.Response:
        query = query_of(request, _Trends)
        return as_json({"step_s": STEP_S, "points": await self._reader.trends(query.target, query.span_s)})

    async def _acknowledge(self, request: web.Request) -> web.Response:
        body = await body_of(request, _Acknowledge)
        await self._staff.acknowledge(body.target, body.alarms, who_asks(request))
        return as_json({})

    async def _limits(self, request: web.Request) -> web.Response:
        body = await body_of(request, _Limits)
        await self._staff.set_limits(body.target, body.limits, who_asks(request))
        return as_json({})

    async def _switch_alarm(self, request: web.Request) -> web.Response:
        body = await body_of(request, _Switch)
        await self._staff.switch_alarm(body.target, body.alarm, who_asks(request), off=body.off)
        return as_json({})

    async def _nibp(self, request: web.Request) -> web.Response:
        body = await body_of(request, _Nibp)
        await self._staff.enter_nibp(body.target, body.sys, body.dia, body.mean, who_asks(request))
        return as_json({})

    async def _qt(self, request: web.Request) -> web.Response:
        return as_json(await self._staff.qt(query_of(request, BedQuery).target))

    async def _correct_qt(self, request: web.Request) -> web.Response:
        body = await body_of(request, _QtCorrection)
        await self._staff.correct_qt(body.target, body.beat, body.lead, body.t_off_s, who_asks(request))
        return as_json({})

    async def _st(self, request: web.Request) -> web.Response:
        return as_json(await self._staff.st(query_of(request, BedQuery).target))

    async def _new_st_baseline(self, request: web.Request) -> web.Response:
        await self._staff.new_st_baseline((await body_of(request, BedQuery)).target, who_asks(request))
        return as_json({})

    async def _automatic_qt(self, request: web.Request) -> web.Response:
        await self._staff.automatic_qt((await body_of(request, BedQuery)).target, who_asks(request))
        return as_json({})

    async def _remove(self, request: web.Request) -> web.Response:
        self._staff.remove((await body_of(request, BedQuery)).target, who_asks(request))
        return as_json({})


@web.middleware
async def _statuses(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (UnknownError, NotRecordedError, UnavailableError) as error:
        raise RefusedError(409 if isinstance(error, UnavailableError) else 404, str(error)) from error


async def _ranges(request: web.Request) -> web.Response:
    return as_json(RANGES)


async def _measurements(request: web.Request) -> web.Response:
    """The table as a module, so that the page has it before it draws anything."""
    rows = msgspec.json.encode(on_screen(MEASUREMENTS))
    return web.Response(body=b"export default %b;\n" % rows, content_type="text/javascript", charset="utf-8")


async def _tone(request: web.Request) -> web.Response:
    return web.Response(body=tones.wav(request.match_info["name"]), content_type="audio/wav")


def _signal(reply: Reply, **more: object) -> web.Response:
    traces = [trace_json(decode_wave(packet).trace) for packet in reply.waves]
    return as_json({"traces": traces, "beats": reply.beats, "pulses": reply.pulses, **more})
