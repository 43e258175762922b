"""What a bed knew of its front end and its patient goes with its signal into the review."""

import asyncio
from contextlib import closing

from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from bedside.appliance.commands import EditPatient
from bedside.appliance.options import Options
from bedside.ui.web.review.opening import OpeningRoutes
from bedside.ui.web.review.recordings import RecordingRoutes
from bedside.ui.web.review.records import RecordRoutes
from bedside.ui.web.review.service import ReviewService
from tests.appliance.storage.bed import Bed


def test_a_childs_signal_through_a_high_pass_is_judged_as_such_also_once_saved(tmp_path):
    async def notes(app):
        async with TestClient(TestServer(app)) as client:

            async def post(path, **body):
                return await (await client.post(f"/api/{path}", json=body, raise_for_status=True)).json()

            (stay,) = await (await client.get("/api/bed")).json()
            key = (await post("bed", **stay["whole"]))["key"]
            visit = await post("visits", patient=(await post("patients", name="A"))["id"], date="2020-01-02")
            filed = await post(f"tracings/{key}/save", visit=visit["id"], markup={})
            return [str((await post(f"tracings/{each}/measure"))["notes"]) for each in (key, filed["id"])]

    with Bed(tmp_path, highpass_hz=0.5) as bed:
        bed.apply(EditPatient(patient="paediatric")).run(6)
    with closing(ReviewService(tmp_path, tmp_path, Options())) as service:
        app = web.Application()
        for routes in (OpeningRoutes, RecordingRoutes, RecordRoutes):
            routes(service).install(app)
        for said in asyncio.run(notes(app)):
            assert "0.5 Hz high-pass" in said and "only for adults" in said
