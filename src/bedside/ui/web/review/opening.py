"""The routes that open a recording: an upload, or a stretch of what the bed has recorded."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path

from aiohttp import BodyPartReader, web
from msgspec.structs import replace

from bedside.appliance.offline.workstation.bed import Stretch, read_stretch, stays
from bedside.appliance.offline.workstation.tracing import Tracing, read_file
from bedside.errors import BedsideError
from bedside.ui.web.common.private_link import PLAIN_PAGE, is_private
from bedside.ui.web.common.replies import RefusedError, as_json, body_of
from bedside.ui.web.review.service import ReviewService
from bedside.ui.web.review.uploads import remove_abandoned_uploads, upload_folder

LARGEST_UPLOAD_MB = 256
MOST_FILES = 64  # of one record


class OpeningRoutes:
    def __init__(self, service: ReviewService) -> None:
        self._service = service
        self._from_bed: dict[Stretch, str] = {}
        remove_abandoned_uploads(service.data_dir)

    def install(self, app: web.Application) -> None:
        app.add_routes(
            [
                web.get("/api/opened", self._list),
                web.put("/api/opened", self._upload),
                web.delete("/api/opened/{key}", self._close),
                web.get("/api/bed", self._stays),
                web.post("/api/bed", self._open_stretch),
            ]
        )

    async def _list(self, request: web.Request) -> web.Response:
        return as_json(
            [
                {"key": key, "duration_s": each.duration_s, "leads": each.names}
                | {"title": each.title, "taken": each.taken, "demo": each.demo}
                for key, each in self._service.opened.items()
            ]
        )

    async def _close(self, request: web.Request) -> web.Response:
        self._service.opened.pop(request.match_info["key"], None)
        self._service.forget()
        return as_json({})

    async def _stays(self, request: web.Request) -> web.Response:
        found = await self._service.work(lambda: stays(self._service.bed_dir))
        if not is_private(request):
            found = [replace(stay, who=stay.who and PLAIN_PAGE) for stay in found]
        return as_json(found)

    async def _open_stretch(self, request: web.Request) -> web.Response:
        service, stretch = self._service, await body_of(request, Stretch)
        self._from_bed = {each: key for each, key in self._from_bed.items() if key in service.opened}
        if stretch not in self._from_bed:
            tracing = await service.work(lambda: read_stretch(service.bed_dir, stretch, service.data_dir))
            self._from_bed[stretch] = service.open(tracing)
        return as_json({"key": self._from_bed[stretch]})

    async def _upload(self, request: web.Request) -> web.Response:
        """The files of one record, as a form. They are removed as soon as they have been read."""
        if request.content_type != "multipart/form-data" or request.content_length is None:
            raise BedsideError("send the files as a form, with its length")
        _check_size(request.content_length)
        try:
            with upload_folder(self._service.data_dir) as new_file:
                files = await _receive(request, new_file)
                tracing = await self._service.work(
                    lambda: _read(files, request.query, self._service.data_dir)
                )
        except OSError as error:
            raise BedsideError(
                f"the upload cannot be kept: {error.strerror}; check the server's disk"
            ) from None
        return as_json({"key": self._service.open(tracing)})


def _check_size(size: int) -> None:
    if size > LARGEST_UPLOAD_MB * 1e6:
        raise RefusedError(
            413, f"an upload holds {LARGEST_UPLOAD_MB} MB; give a larger file to bedside review"
        )


async def _receive(request: web.Request, new_file: Callable[[str], Path]) -> list[Path]:
    files: list[Path] = []
    size = 0
    try:
        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader) or len(files) == MOST_FILES:
                raise BedsideError(f"send the files of one record, at most {MOST_FILES}")
            name = (part.filename or "").replace("\\", "/").rpartition("/")[2]
            if name in ("", ".", "..") or not name.isprintable():
                raise BedsideError(f"a file cannot be called {name!r:.60}; rename it")
            files.append(new_file(name))
            with files[-1].open("wb") as file:
                while chunk := await part.read_chunk(1 << 20):
                    _check_size(size := size + len(chunk))  # a compressed body is larger than it says
                    await asyncio.to_thread(file.write, chunk)
    except (ValueError, AssertionError, KeyError, ConnectionError):
        raise BedsideError("the upload is damaged or was cut off; send it again") from None
    return files


def _read(files: list[Path], options: Mapping[str, str], data_dir: Path) -> Tracing:
    headers = [file for file in files if file.suffix.lower() in (".hea", ".info")]
    if not files or (len(files) > 1 and not headers):
        raise BedsideError("choose one file, or a WFDB header or .info with its signal files")
    first = min(headers or files, key=lambda file: len(file.name))  # segments are named after their record
    try:
        rate_hz = float(options["rate"].replace(",", ".")) if options.get("rate") else None
    except ValueError:
        raise BedsideError("the rate must be a number of samples a second") from None
    leads = [lead.strip() for lead in options.get("lead", "").split(",") if lead.strip()]
    try:
        return read_file(str(first), data_dir, leads, rate_hz, options.get("units") or None)
    except BedsideError as error:
        message = str(error).replace(f"{first.parent}/", "")
        for flag, field in (
            ("--rate HZ", "Rate"),
            ("--rate", "Rate"),
            ("--units", "Units"),
            ("--lead", "Lead"),
        ):
            message = message.replace(flag, f"“{field}”")
        raise BedsideError(message) from None
