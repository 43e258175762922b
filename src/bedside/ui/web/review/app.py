"""Runs the review workstation behind its page."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from bedside.appliance.dsp.spectra import CWT_WAVELETS, DWT_WAVELETS, DWT_WINDOWS, STFT_WINDOWS
from bedside.appliance.offline.patients import ConflictError, DiskError, MissingError
from bedside.appliance.offline.workstation.live import LiveExam
from bedside.appliance.offline.workstation.reading import CLEANINGS
from bedside.ui.plots.colour_scale import PALETTE, TICKS_MV
from bedside.ui.web.common.login import user_of
from bedside.ui.web.common.replies import as_json
from bedside.ui.web.common.server import Access, application, listening
from bedside.ui.web.review.exam import ExamRoutes
from bedside.ui.web.review.opening import LARGEST_UPLOAD_MB, OpeningRoutes
from bedside.ui.web.review.recordings import RecordingRoutes
from bedside.ui.web.review.records import RecordRoutes
from bedside.ui.web.review.service import ReviewService


async def serve(
    service: ReviewService,
    exam: LiveExam | None,
    access: Access,
    on_ready: Callable[[str], None],
    stop: asyncio.Event,
) -> None:
    """Until `stop` is set."""
    app = application(access, Path(__file__).parent / "static", service.data_dir / "review-sessions.json")
    app.middlewares.append(_statuses)

    async def setup(request: web.Request) -> web.Response:
        return as_json(
            {
                "user": user_of(request),
                "source": exam
                and {
                    "by": exam.by,
                    "leads": exam.leads,
                    "channels": exam.channels,
                    "rate_hz": exam.info.rate_hz,
                },
                "upload_mb": LARGEST_UPLOAD_MB,
                "cleanings": CLEANINGS,
                "palette": PALETTE.tolist(),
                "ticks_mv": TICKS_MV,
                "stft_windows": STFT_WINDOWS,
                "dwt_wavelets": DWT_WAVELETS,
                "dwt_windows": DWT_WINDOWS,
                "cwt_wavelets": CWT_WAVELETS,
            }
        )

    app.router.add_get("/api/setup", setup)
    for routes in (RecordRoutes, RecordingRoutes, OpeningRoutes):
        routes(service).install(app)
    if exam:
        ExamRoutes(service, exam).install(app)
    async with listening(app, access) as url:
        on_ready(url)
        await stop.wait()


@web.middleware
async def _statuses(request: web.Request, handler: Handler) -> web.StreamResponse:
    """The page keeps an edit whatever the refusal, and the status tells it what to do next."""
    try:
        return await handler(request)
    except ConflictError as error:
        return as_json({"error": str(error), "stored": error.stored}, 409)
    except MissingError as error:
        return as_json({"error": str(error)}, 404)
    except DiskError as error:
        return as_json({"error": str(error)}, 503)
