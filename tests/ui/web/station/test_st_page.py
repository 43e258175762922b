"""A real bed's ST beat and baseline at the station, through Mosquitto."""

import re

import pytest
from playwright.sync_api import expect

from tests.ui.web.station.rig import Bed, keep_picture

expect.set_options(timeout=30_000)
BED = {"ward": "North", "bed": "4"}


def test_staff_see_the_beat_over_its_baseline_and_take_a_new_one(page, api, mosquitto):
    source = "sim:st_elevation?onset_s=20&st_mv=0.3"
    with Bed(mosquitto.url, source, start_s=90, remote_control=True) as bed:
        page.goto(api.url)
        page.locator(".tile").click()
        page.get_by_role("tab", name="ST", exact=True).click()
        chart = page.locator(".st-leads canvas")
        expect(chart).to_have_attribute(
            "aria-label", re.compile(r"II: \+0\.3\d mV .* change \+0\.(29|30|31)")
        )
        keep_picture(page, "st")
        state = api.get("st", **BED)
        (lead,) = state["beat"]["leads"]
        at = round(state["beat"]["st_s"] * state["beat"]["rate_hz"])
        assert lead["samples_uv"][at] / 1000 == pytest.approx(lead["st_mv"], abs=0.02)

        page.get_by_role("button", name="New baseline").click()
        page.get_by_role("button", name="Click again").click()
        expect(chart).to_have_attribute("aria-label", re.compile(r"change .?0\.0[01]"))
        assert bed.memory.st_baseline.leads[0].st_mv > 0.25
        assert api.until("log", lambda entry: entry["name"] == "st_baseline", **BED)["by"] == "station"


def test_a_bed_that_does_not_measure_st_says_so(api, script):
    script.join("4")
    api.bed()
    status, answer = api.ask("st", **BED)
    assert (status, "does not measure ST" in answer["error"]) == (409, True)
