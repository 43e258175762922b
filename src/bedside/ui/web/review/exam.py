"""The routes of the exam: choosing a lead, saving a take, and the socket that feeds the pages."""

import asyncio
import datetime
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

import msgspec
from aiohttp import web

from bedside.appliance.dsp.spectra import Dwt, Stft
from bedside.appliance.offline.workstation.exam import Shown, State
from bedside.appliance.offline.workstation.live import LiveExam
from bedside.errors import BedsideError
from bedside.ui.web.common.replies import RefusedError, as_json, body_of, json_text
from bedside.ui.web.review.drawing import trace_json
from bedside.ui.web.review.exam_socket import ExamSocket
from bedside.ui.web.review.service import ReviewService

MOST_WATCHERS = 8


class _Choice(msgspec.Struct, frozen=True):
    lead: str


class _Take(msgspec.Struct, frozen=True):
    visit: int
    lead: str | None  # None: all at once
    drop_markup: bool = False


class ExamRoutes:
    def __init__(self, service: ReviewService, exam: LiveExam) -> None:
        self._service, self._exam = service, exam
        self._watchers: set[ExamSocket] = set()
        self._spectra = ThreadPoolExecutor(1, "spectra")

    def install(self, app: web.Application) -> None:
        app.cleanup_ctx.append(self._running)
        app.on_shutdown.append(self._cut_off)
        app.add_routes(
            [
                web.get("/api/live", self._watch),
                web.post("/api/exam/lead", self._choose),
                web.post("/api/exam/take", self._take),
            ]
        )

    async def _running(self, app: web.Application) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        self._exam.start(
            lambda state, shown: loop.call_soon_threadsafe(self._tell, state, shown, loop.time())
        )
        yield
        await asyncio.to_thread(self._exam.close)
        self._spectra.shutdown(cancel_futures=True)

    async def _cut_off(self, app: web.Application) -> None:
        for watcher in self._watchers:
            watcher.cut_off()

    def _tell(self, state: State, shown: list[Shown], clock_s: float) -> None:
        if not self._watchers:
            return
        rate_hz = self._exam.info.rate_hz
        traces = [trace_json(each.trace_mv, each.start / rate_hz, rate_hz) for each in shown]
        frame = {"clock_s": clock_s, "demo": self._exam.info.demo, "state": state, "traces": traces}
        text = json_text(frame)
        for watcher in self._watchers:
            watcher.tell(text, state.choice, shown)

    async def _watch(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._watchers) >= MOST_WATCHERS:
            raise RefusedError(503, f"{MOST_WATCHERS} pages are watching already; close one")
        watcher = ExamSocket(request, self._exam.info.rate_hz, self._spectra)
        try:
            watcher.choose(msgspec.json.decode(request.query.get("spectrum", "null"), type=Stft | Dwt | None))
        except (BedsideError, msgspec.DecodeError) as error:  # the trace runs all the same
            watcher.complain(str(error))
        self._watchers.add(watcher)
        try:
            return await watcher.attend()
        finally:
            self._watchers.remove(watcher)

    async def _choose(self, request: web.Request) -> web.Response:
        self._exam.choose((await body_of(request, _Choice)).lead)
        return as_json({})

    async def _take(self, request: web.Request) -> web.Response:
        take = await body_of(request, _Take)
        leads, taken = self._exam.take(take.lead), f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S}"
        info = self._exam.info
        return as_json(
            await self._service.store(
                lambda patients: patients.add_take(
                    take.visit,
                    leads,
                    taken=taken,
                    demo=info.demo,
                    drop_markup=take.drop_markup,
                    highpass_hz=info.highpass_hz,
                )
            )
        )
