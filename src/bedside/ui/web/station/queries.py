"""What every route reads from a request: the bed or stay that it names, and who asks."""

from typing import Annotated, TypeVar

import msgspec
from aiohttp import web
from msgspec import Meta

from bedside.appliance.ward.messages import StayId
from bedside.appliance.ward.station.target import Target
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError
from bedside.ui.web.common.login import user_of

UnixTime = Annotated[float, Meta(ge=0, le=1e11)]


class BedQuery(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    ward: str | None = None
    bed: str | None = None
    run: str | None = None
    admission: int | None = None
    stay: StayId | None = None

    @property
    def target(self) -> Target:
        if self.ward is not None and self.bed is not None:
            return Target(BedName(self.ward, self.bed), self.run, self.admission, self.stay)
        if self.stay is None or self.ward is not None or self.bed is not None:
            raise BedsideError("give both ward and bed, or a stay")
        return Target(None, self.run, self.admission, self.stay)


_Query = TypeVar("_Query", bound=BedQuery)


def query_of(request: web.Request, kind: type[_Query]) -> _Query:
    try:
        return msgspec.convert(dict(request.query), kind, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise BedsideError(f"the query is not as expected: {error}") from error


def who_asks(request: web.Request) -> str:
    return user_of(request) or "station"
