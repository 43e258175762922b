"""A bed's patient is named to a browser only over HTTPS, or within this machine."""

import ipaddress
from urllib.parse import urlsplit

from aiohttp import web

from bedside.ui.web.common.guards import is_loopback

PLAIN_PAGE = "this page's link is not encrypted, so it carries no names; open it over HTTPS"


def is_private(request: web.Request) -> bool:
    """A proxy on this machine passes on the browser's `Host`, and must say that its own link has TLS."""
    scheme = request.headers.get("X-Forwarded-Proto", "").partition(",")[0].strip().lower()
    if request.secure:
        return scheme in ("", "https")
    try:
        peer, host = ipaddress.ip_address(request.remote or ""), urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        return False
    if not (getattr(peer, "ipv4_mapped", None) or peer).is_loopback:
        return False
    is_proxied = not request.headers.keys().isdisjoint(("X-Forwarded-For", "Forwarded"))
    return scheme == "https" or (is_loopback(host) and not is_proxied)
