"""A bed or a stay as a browser may see it. Every answer that has a name goes through here."""

from typing import TypeVar

from aiohttp import web
from msgspec.structs import replace

from bedside.appliance.ward.station.records import StayRecord
from bedside.appliance.ward.station.views import BedView
from bedside.ui.web.common.private_link import PLAIN_PAGE, is_private

_Named = TypeVar("_Named", BedView, StayRecord)


def withheld(named: _Named) -> _Named:
    return replace(named, name=None, number=None, name_withheld=PLAIN_PAGE)


def disclosed(request: web.Request, named: _Named) -> _Named:
    """As this request may see it."""
    return named if is_private(request) else withheld(named)
