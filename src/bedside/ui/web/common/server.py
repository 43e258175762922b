"""An aiohttp application behind the guards and the login, and the socket that it listens on."""

import asyncio
import logging
import os
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from bedside.errors import BedsideError
from bedside.ui.web.common import guards
from bedside.ui.web.common.login import Login

_LARGEST_BODY = 64 * 1024
_SHUTDOWN_S = 1.0
RENEWAL_LOOK_S = 10.0

_log = logging.getLogger(__name__)
# aiohttp would print a traceback for each malformed request.
_quiet = logging.getLogger(f"{__name__}.requests")
_quiet.addFilter(lambda record: not (record.exc_info and hasattr(record.exc_info[1], "code")))


@dataclass(frozen=True)
class Access:
    """Where a server listens, and whom it lets in."""

    port: int
    host: str = "127.0.0.1"
    password_file: Path | None = None
    certificate: Path | None = None
    key: Path | None = None

    def __post_init__(self) -> None:
        if not guards.is_loopback(self.host) and not self.password_file:
            raise BedsideError(
                f"other machines can reach {self.host or 'every address'}, so it needs a login; "
                "give --password-file F, and make that file with --add-user NAME"
            )
        if self.key and not self.certificate:
            raise BedsideError("--tls-key needs its certificate; give --tls-cert too")


def application(access: Access, pages: Path, session_file: Path) -> web.Application:
    """Serves `pages`/index.html at /, the rest of `pages` under /static, and the shared files."""
    app = web.Application(
        middlewares=[guards.refusals, guards.same_origin_only], client_max_size=_LARGEST_BODY
    )
    app.on_response_prepare.append(guards.add_headers)
    if access.password_file:
        Login(access.password_file, session_file).install(app)
    else:
        app.middlewares.append(guards.loopback_names_only)

    async def index(request: web.Request) -> web.FileResponse:
        return web.FileResponse(pages / "index.html")

    app.router.add_get("/", index)
    app.router.add_static("/static", pages)
    app.router.add_static("/common", Path(__file__).parent / "static")
    return app


@asynccontextmanager
async def listening(app: web.Application, access: Access) -> AsyncIterator[str]:
    """Serve `app`, and yield its URL."""
    tls = _tls(access)
    runner = web.AppRunner(app, access_log=None, logger=_quiet, shutdown_timeout=_SHUTDOWN_S)
    await runner.setup()
    renewals = asyncio.create_task(_follow_renewals(tls, access)) if tls else None
    try:
        try:
            await web.TCPSite(runner, access.host, access.port, ssl_context=tls).start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number).lower() if number > 0 else "no such address"
            raise BedsideError(
                f"cannot listen on {access.host} port {access.port}: {cause}; choose another --port or --host"
            ) from error
        if not tls and not guards.is_loopback(access.host):
            _log.warning("passwords and patients' data cross the network unencrypted; give --tls-cert")
        host = f"[{access.host}]" if ":" in access.host else access.host
        yield f"{'https' if tls else 'http'}://{host}:{runner.addresses[0][1]}/"
    finally:
        if renewals:
            renewals.cancel()
        await runner.cleanup()


async def _follow_renewals(tls: ssl.SSLContext, access: Access) -> None:
    """New connections get a renewed certificate, with no restart. An unusable one changes nothing."""
    assert access.certificate
    loaded = None
    while True:
        await asyncio.sleep(RENEWAL_LOOK_S)
        with suppress(OSError, BedsideError):
            if (stored := await asyncio.to_thread(access.certificate.read_bytes)) != loaded:
                await asyncio.to_thread(_tls, access)  # on a spare context, since a failure would spoil ours
                tls.load_cert_chain(access.certificate, access.key, password="")
                loaded = stored


def _tls(access: Access) -> ssl.SSLContext | None:
    if not access.certificate:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(access.certificate, access.key, password="")
    except OSError as error:
        raise BedsideError(
            f"cannot use the certificate {access.certificate}: {error.strerror}; "
            "give --tls-cert and --tls-key as matching PEM files, with no passphrase"
        ) from error
    return context
