"""Who is in the bed: admission, correction, discharge and move, and erasing a past stay."""

import msgspec
from aiohttp import web

from bedside.appliance.commands import EditPatient
from bedside.appliance.limits import PatientKind
from bedside.appliance.stay import Identity
from bedside.appliance.ward.messages import StayId
from bedside.appliance.ward.station.central import CentralStation
from bedside.ui.web.common.private_link import PLAIN_PAGE, is_private
from bedside.ui.web.common.replies import RefusedError, as_json, body_of
from bedside.ui.web.station.queries import BedQuery, who_asks


class _Details(BedQuery, frozen=True, kw_only=True):
    name: str | None = None
    number: str | None = None
    paced: bool | None = None


class _Admit(_Details, frozen=True, kw_only=True):
    patient: PatientKind


class _Edit(_Details, frozen=True, kw_only=True):
    patient: PatientKind | None = None


class _Move(BedQuery, frozen=True, kw_only=True):
    to: BedQuery


class _Erase(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    stay: StayId


def install(app: web.Application, central: CentralStation) -> None:
    admissions = central.admissions

    async def admit(request: web.Request) -> web.Response:
        _check_link(request, body := await body_of(request, _Admit))
        identity = Identity().changed(body.name, body.number)
        stay = await admissions.admit(body.target, body.patient, body.paced, identity, who_asks(request))
        return as_json({"stay": stay})

    async def edit(request: web.Request) -> web.Response:
        _check_link(request, body := await body_of(request, _Edit))
        change = EditPatient(body.name, body.number, body.patient, body.paced)
        await admissions.edit(body.target, change, who_asks(request))
        return as_json({})

    async def discharge(request: web.Request) -> web.Response:
        await admissions.discharge((await body_of(request, BedQuery)).target, who_asks(request))
        return as_json({})

    async def move(request: web.Request) -> web.Response:
        body = await body_of(request, _Move)
        return as_json({"stay": await admissions.move(body.target, body.to.target, who_asks(request))})

    async def erase(request: web.Request) -> web.Response:
        await central.past.erase((await body_of(request, _Erase)).stay, who_asks(request))
        return as_json({})

    handlers = {"admit": admit, "patient": edit, "discharge": discharge, "move": move, "erase": erase}
    app.add_routes(web.post(f"/api/{name}", handler) for name, handler in handlers.items())


def _check_link(request: web.Request, body: _Details) -> None:
    """The page never sends one so. A program that does is told, so that it does not go on."""
    if (body.name or body.number) and not is_private(request):
        raise RefusedError(403, PLAIN_PAGE)
