"""Keeps other web sites from using a member of staff's browser against us."""

import ipaddress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from bedside.errors import BedsideError
from bedside.ui.web.common.replies import RefusedError, as_json

_HEADERS = {
    # Trusted Types with one policy, which only starts workers, makes the browser refuse innerHTML.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types worker"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",  # patients' data stays off the browser's disk
    "Server": "bedside",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Turn a BedsideError into its line of JSON."""
    try:
        return await handler(request)
    except BedsideError as error:
        return as_json({"error": str(error)}, error.status if isinstance(error, RefusedError) else 400)


@web.middleware
async def loopback_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """With no login, a site that points its own name at 127.0.0.1 could otherwise read everything."""
    try:
        name = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise RefusedError(403, "without a login, only localhost is served; start with --password-file")
    return await handler(request)


@web.middleware
async def same_origin_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Browsers name the origin of every command and WebSocket. Scripts name none, and pass."""
    changes = request.method not in ("GET", "HEAD")
    if changes or "Upgrade" in request.headers:
        own = (f"https://{request.host}", f"{request.scheme}://{request.host}")  # a proxy may add the TLS
        if request.headers.get("Origin", own[0]) not in own:
            raise RefusedError(403, "this request came from another site's page")
    # A form, which older browsers send without an origin, cannot be JSON.
    if request.method == "POST" and request.content_type != "application/json":
        raise RefusedError(415, "send Content-Type: application/json")
    return await handler(request)
