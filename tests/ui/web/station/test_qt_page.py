"""A T end set at the station reaches a real bed, through Mosquitto."""

import pytest
from playwright.sync_api import expect

from tests.ui.web.station.rig import Bed, keep_picture

expect.set_options(timeout=30_000)
BED = {"ward": "North", "bed": "4"}


def test_staff_move_the_t_end_and_the_bed_follows(page, api, mosquitto):
    with Bed(mosquitto.url, start_s=60, remote_control=True) as bed:
        page.goto(api.url)
        page.locator(".tile").click()
        page.get_by_role("tab", name="QT").click()
        panel, marker = page.locator(".panel"), page.get_by_role("slider", name="T end")
        expect(panel).to_contain_text("baseline QTc")
        automatic_ms = int(marker.get_attribute("aria-valuenow"))
        box = marker.bounding_box()
        marker.click(position={"x": 0.62 * box["width"], "y": 100})
        page.keyboard.press("ArrowLeft")
        set_ms = int(marker.get_attribute("aria-valuenow"))
        assert set_ms > automatic_ms + 20
        keep_picture(page, "qt")

        page.get_by_role("button", name="Send to the bed").click()
        expect(panel).to_contain_text("follows this T end")
        bed.skip(10)
        expect(panel).to_contain_text("T end set by staff")
        assert bed.memory.qt.qt_ms == pytest.approx(set_ms, abs=4)
        entry = api.until("log", lambda entry: entry["name"] == "qt_correction", **BED)
        assert (entry["by"], entry["detail"].endswith(f"to {set_ms} ms")) == ("station", True)

        beat = api.get("qt", **BED)["beat"]
        for wrong, why in (({"beat": 0.1}, "too old"), ({"lead": 5}, "lead"), ({"t_off_s": 0.1}, "200 to")):
            status, answer = api.ask("qt", {**BED, "beat": beat["t"], "lead": 0, "t_off_s": 0.8, **wrong})
            assert (status, why in answer["error"]) == (409, True)

        page.get_by_role("button", name="Back to automatic").click()
        expect(panel).to_contain_text("by itself again")
        bed.skip(10)
        page.get_by_role("tab", name="QT").click()  # which asks the bed at once
        expect(panel).to_contain_text("±")
        assert bed.memory.qt.qt_ms == pytest.approx(automatic_ms, abs=4)
        page.get_by_role("tab", name="Alarm log").click()
        expect(panel).to_contain_text("Back to automatic · by station")


def test_a_bed_of_the_first_release_says_that_it_has_no_such_page(api, script):
    script.join("4")
    api.bed()
    status, answer = api.ask("qt", **BED)
    assert (status, "update" in answer["error"]) == (409, True)
