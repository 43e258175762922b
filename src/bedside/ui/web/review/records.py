"""The routes of patients, visits and the list of diagnoses."""

from typing import Any, cast

import msgspec
from aiohttp import web

from bedside.appliance.offline.patients import Patients
from bedside.ui.web.common.login import open_to_watchers
from bedside.ui.web.common.replies import as_json, body_of
from bedside.ui.web.review.service import ReviewService

MOST_FOUND = 100
LARGEST_EDIT = 1 << 20  # bytes: a field as it was and as it is
_ID = r"{id:[0-9]{1,18}}"


class _NewPatient(msgspec.Struct, frozen=True):
    name: str
    number: str = ""
    born: str = ""
    sex: str = ""


class _NewVisit(msgspec.Struct, frozen=True):
    patient: int
    date: str


class _Search(msgspec.Struct, frozen=True):
    name: str = ""
    diagnosis: str = ""
    since: str = ""
    until: str = ""


class _Edit(msgspec.Struct, frozen=True):
    field: str
    was: Any
    now: Any


class RecordRoutes:
    def __init__(self, service: ReviewService) -> None:
        self._service = service

    def install(self, app: web.Application) -> None:
        app.add_routes(
            [
                web.post("/api/search", self._search),  # names stay out of URLs, and so out of proxies' logs
                web.post("/api/patients", self._add_patient),
                web.get(f"/api/patients/{_ID}", self._patient),
                web.post("/api/visits", self._add_visit),
                web.get(f"/api/visits/{_ID}", self._visit),
                web.get("/api/clinic/1", self._clinic),
                web.post(f"/api/{{table:patients|visits|recordings|clinic}}/{_ID}", self._edit),
                web.delete(f"/api/{{table:patients|visits|recordings}}/{_ID}", self._delete),
            ]
        )

    @open_to_watchers
    async def _search(self, request: web.Request) -> web.Response:
        wanted = msgspec.structs.asdict(await body_of(request, _Search))
        found = await self._service.store(lambda patients: patients.search(**wanted, most=MOST_FOUND + 1))
        rows = [
            {"patient": each.patient, "seen": each.visit and _in_brief(msgspec.structs.asdict(each.visit))}
            for each in found[:MOST_FOUND]
        ]
        return as_json({"found": rows, "more": len(found) > MOST_FOUND})

    async def _add_patient(self, request: web.Request) -> web.Response:
        new = msgspec.structs.asdict(await body_of(request, _NewPatient))
        return as_json(await self._service.store(lambda patients: patients.add_patient(**new)))

    async def _patient(self, request: web.Request) -> web.Response:
        def read(patients: Patients) -> dict[str, object]:
            patient = patients.patient(_id(request))
            visits = patients.visits(patient.id)
            recordings = [each for visit in visits for each in patients.recordings(visit.id)]
            return {"patient": patient, "visits": visits, "recordings": recordings}

        return as_json(await self._service.store(read))

    async def _add_visit(self, request: web.Request) -> web.Response:
        new = await body_of(request, _NewVisit)
        return as_json(await self._service.store(lambda patients: patients.add_visit(new.patient, new.date)))

    async def _visit(self, request: web.Request) -> web.Response:
        def read(patients: Patients) -> dict[str, object]:
            visit = patients.visit(_id(request))
            recordings = patients.recordings(visit.id)
            return {"patient": patients.patient(visit.patient), "visit": visit, "recordings": recordings}

        return as_json(await self._service.store(read))

    async def _clinic(self, request: web.Request) -> web.Response:
        return as_json({"list": await self._service.store(Patients.diagnosis_list)})

    async def _edit(self, request: web.Request) -> web.Response:
        edit = await body_of(request.clone(client_max_size=LARGEST_EDIT), _Edit)
        table = cast(Any, request.match_info["table"])
        await self._service.store(
            lambda patients: patients.edit(table, _id(request), edit.field, edit.was, edit.now)
        )
        return as_json({})

    async def _delete(self, request: web.Request) -> web.Response:
        table = cast(Any, request.match_info["table"])
        try:
            await self._service.store(lambda patients: patients.delete(table, _id(request)))
        finally:
            self._service.forget()
        return as_json({})


def _id(request: web.Request) -> int:
    return int(request.match_info["id"])


def _in_brief(visit: dict[str, object]) -> dict[str, object]:
    return {key: visit[key] for key in ("id", "date", "diagnoses")}
