"""The routes of one recording: its trace, spectrum, measurements, HRV and report, and saving it."""

import datetime
from dataclasses import replace
from typing import Annotated, Any

import msgspec
from aiohttp import web

from bedside.appliance.dsp.spectra import Method
from bedside.appliance.offline.diagnostic_ecg import interpret, stretch_at
from bedside.appliance.offline.patients import MOST_SAMPLES, Correction, Markup, RecordingEntry
from bedside.appliance.offline.workstation import reading
from bedside.appliance.offline.workstation.tracing import Tracing
from bedside.drivers.files import Patient
from bedside.errors import BedsideError
from bedside.ui.report import Details
from bedside.ui.web.common.login import open_to_watchers
from bedside.ui.web.common.private_link import is_private
from bedside.ui.web.common.replies import as_json, body_of
from bedside.ui.web.review.drawing import spectrum_json, trace_json
from bedside.ui.web.review.printing import of_visit, report
from bedside.ui.web.review.records import LARGEST_EDIT
from bedside.ui.web.review.service import ReviewService

_Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e8)]
_POINTS = ("t", "p_on", "p_off", "qrs_on", "qrs_off", "t_off")


class _View(msgspec.Struct, frozen=True):
    from_s: _Seconds
    to_s: _Seconds
    leads: Annotated[list[str], msgspec.Meta(min_length=1, max_length=24)]
    columns: Annotated[int, msgspec.Meta(ge=1, le=8192)]
    cleaning: str = "printed"
    spectrum: Method | None = None


class _Place(msgspec.Struct, frozen=True):
    at_s: _Seconds | None = None  # None: where it was last corrected, or else where it opens
    lead: str = ""
    corrections: tuple[Correction, ...] | None = None  # None: as saved


class _Copy(msgspec.Struct, frozen=True):
    visit: int
    markup: Markup
    stretch: tuple[_Seconds, _Seconds] | None = None


class RecordingRoutes:
    def __init__(self, service: ReviewService) -> None:
        self._service = service

    def install(self, app: web.Application) -> None:
        app.add_routes(
            [
                web.get("/api/tracings/{key}", self._about),
                web.post("/api/tracings/{key}/view", self._view),
                web.post("/api/tracings/{key}/measure", self._measure),
                web.post("/api/tracings/{key}/hrv", self._hrv),
                web.post("/api/tracings/{key}/save", self._save),
                web.get("/api/tracings/{key}/report.pdf", self._report),
            ]
        )

    async def _about(self, request: web.Request) -> web.Response:
        tracing, filed = await self._find(request)
        own = {lead.name: lead for lead in tracing.leads}
        return as_json(
            {
                "title": tracing.title,
                "taken": tracing.taken,
                "demo": tracing.demo,
                "duration_s": tracing.duration_s,
                "rate_hz": tracing.leads[0].rate_hz,
                "alarm_s": tracing.alarm_s,
                "leads": tracing.names,
                "derived": [name for name in tracing.names if name not in own or own[name].derived],
                "together": len({lead.take for lead in tracing.leads}) == 1,
                "fits": sum(len(lead.samples_mv) for lead in tracing.leads) <= MOST_SAMPLES,
                "usual_s": reading.usual_place(tracing, filed.markup.corrections if filed else ()),
                "filed": filed,
                "patient": _patient(request, tracing),
                "notes": tracing.notes,
            }
        )

    @open_to_watchers
    async def _view(self, request: web.Request) -> web.Response:
        view, (tracing, _) = await body_of(request, _View), await self._find(request)

        def drawn() -> dict[str, object]:
            start_s, leads = reading.viewed(
                tracing, view.from_s, view.to_s, view.leads, view.cleaning, self._service.options
            )
            if view.spectrum and leads:
                picture = view.spectrum.of(leads[0].samples_mv, leads[0].rate_hz, start_s)
                times_s = picture.times_s
                first, stop = times_s.searchsorted([view.from_s - picture.step_s, view.to_s + picture.step_s])
                part = picture.amplitudes_mv[:, first:stop]
                picture = replace(
                    picture, amplitudes_mv=part, first_s=picture.first_s + first * picture.step_s
                )
                return spectrum_json(picture.thinned(view.columns))
            if view.spectrum:
                raise BedsideError("this lead has no signal here")
            traces: dict[str, object] = {}
            for lead in leads:
                first, stop = (round((t - start_s) * lead.rate_hz) for t in (view.from_s, view.to_s))
                part, first_s = lead.samples_mv[first : stop + 1], start_s + first / lead.rate_hz
                traces[lead.name] = trace_json(part, first_s, lead.rate_hz, view.columns)
            return traces

        return as_json(await self._service.work(drawn))

    @open_to_watchers
    async def _measure(self, request: web.Request) -> web.Response:
        place, (tracing, filed) = await body_of(request, _Place), await self._find(request)
        at_s, corrections = _resolved(place, tracing, filed)
        from_s, to_s = stretch_at(tracing.duration_s, at_s)
        found = await self._service.work(lambda: self._service.measured(tracing, from_s, to_s))
        found, details = (
            reading.with_correction(found, from_s, corrections),
            await self._details(request, tracing, filed),
        )
        said = interpret(found, details.subject, tracing.judged_with(self._service.options))
        answer: dict[str, Any] = msgspec.structs.asdict(found) | msgspec.structs.asdict(said)
        answer["beats"] = {
            name: [
                {point: round(from_s + t, 4) for point in _POINTS if (t := getattr(waves, point)) is not None}
                for waves in beats
            ]
            for name, beats in found.beats.items()
        }
        return as_json(answer | {"from_s": from_s, "to_s": to_s})

    @open_to_watchers
    async def _hrv(self, request: web.Request) -> web.Response:
        place, (tracing, _) = await body_of(request, _Place), await self._find(request)
        from_s, to_s, hrv = await self._service.work(
            lambda: reading.variability(tracing, place.lead, place.at_s or 0.0, self._service.options)
        )
        return as_json(msgspec.structs.asdict(hrv) | {"from_s": from_s, "to_s": to_s})

    async def _save(self, request: web.Request) -> web.Response:
        (tracing, filed), copy = (
            await self._find(request),
            await body_of(request.clone(client_max_size=LARGEST_EDIT), _Copy),
        )
        if filed:
            raise BedsideError("this recording is in a visit already")
        markup = copy.markup
        if copy.stretch:
            tracing, markup = tracing.part(*copy.stretch), markup.cut(*copy.stretch)
        return as_json(
            await self._service.store(
                lambda patients: patients.add_recording(
                    copy.visit,
                    tracing.title,
                    tracing.leads,
                    taken=tracing.taken,
                    demo=tracing.demo,
                    alarm_s=tracing.alarm_s,
                    highpass_hz=tracing.highpass_hz,
                    patient_kind=tracing.patient_kind,
                    markup=markup,
                )
            )
        )

    async def _report(self, request: web.Request) -> web.Response:
        try:
            place = msgspec.json.decode(request.query.get("place", "{}"), type=_Place)
        except msgspec.DecodeError as error:
            raise BedsideError(f"the place to print is not as expected: {error}") from None
        tracing, filed = await self._find(request)
        at_s, corrections = _resolved(place, tracing, filed)
        details = await self._details(request, tracing, filed)

        def printed() -> bytes:
            from_s, to_s = stretch = stretch_at(tracing.duration_s, at_s)
            found = reading.with_correction(
                self._service.measured(tracing, from_s, to_s), from_s, corrections
            )
            return report(tracing, at_s, stretch, found, details, self._service.options)

        headers = {"Content-Disposition": f'inline; filename="ecg-{datetime.date.today()}.pdf"'}
        return web.Response(
            body=await self._service.work(printed), content_type="application/pdf", headers=headers
        )

    async def _details(self, request: web.Request, tracing: Tracing, filed: RecordingEntry | None) -> Details:
        """Those of its visit, or until it is in one, those of its file."""
        if filed:
            return await self._service.store(lambda patients: of_visit(patients, filed))
        return replace(Details.of(_patient(request, tracing)), taken=tracing.taken)

    async def _find(self, request: web.Request) -> tuple[Tracing, RecordingEntry | None]:
        return await self._service.recording(request.match_info["key"])


def _patient(request: web.Request, tracing: Tracing) -> Patient:
    return Patient() if tracing.from_bed and not is_private(request) else tracing.patient


def _resolved(
    place: _Place, tracing: Tracing, filed: RecordingEntry | None
) -> tuple[float, tuple[Correction, ...]]:
    corrections = place.corrections
    if corrections is None:
        corrections = filed.markup.corrections if filed else ()
    return reading.usual_place(tracing, corrections) if place.at_s is None else place.at_s, corrections
