"""A name goes to a browser only over HTTPS, or within this machine."""

import ipaddress
from typing import TypeVar
from urllib.parse import urlsplit

from aiohttp import web
from msgspec.structs import replace

from bedside.appliance.ward.station.records import StayRecord
from bedside.appliance.ward.station.views import BedView
from bedside.ui.web.common.guards import is_loopback

PLAIN_PAGE = "this page's link is not encrypted, so it carries no names; open it over HTTPS"

_Named = TypeVar("_Named", BedView, StayRecord)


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


def withheld(named: _Named) -> _Named:
    return replace(named, name=None, number=None, name_withheld=PLAIN_PAGE)


def disclosed(request: web.Request, named: _Named) -> _Named:
    """As this request may see it."""
    return named if is_private(request) else withheld(named)
