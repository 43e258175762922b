"""Keeps the date as browsers have it. With no time server, the page's certificate is renewed by that."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta

from bedside.ui.web.common.replies import as_json, body_of

_FILE = "browser-date"  # read by deploy/mosquitto/credentials.py
_NEWS_S = 86400  # a smaller change is not worth a write to the card

_log = logging.getLogger(__name__)


class _Date(msgspec.Struct, frozen=True):
    unix_s: Annotated[int, Meta(ge=0, lt=1 << 32)]


def install(app: web.Application, data_dir: Path) -> None:
    async def told(request: web.Request) -> web.Response:
        await asyncio.to_thread(_keep, data_dir / _FILE, (await body_of(request, _Date)).unix_s)
        return as_json({})

    app.router.add_post("/api/browser-date", told)


def _keep(path: Path, unix_s: int) -> None:
    with suppress(OSError, ValueError):
        if abs(int(path.read_text()) - unix_s) < _NEWS_S:
            return
    try:
        path.touch(0o600)
        path.write_text(f"{unix_s}\n")
    except OSError as error:
        _log.warning("%s cannot be written: %s", path, error.strerror)
