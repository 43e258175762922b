"""A whole shift in Chromium, with real beds. Set SHIFT_PICTURES to a folder to keep what it saw."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from bedside.appliance.commands import Admit, Discharge, Standby
from bedside.appliance.stay import Identity
from bedside.ui.web.common.passwords import set_password
from tests.appliance.ward.station.said import alarm
from tests.ui.cli.test_station import station as station_process
from tests.ui.web.station.rig import Bed
from tests.ui.web.station.test_page import part

NAME, NUMBER = "Zoë <i>李</i> محمد", "MRN-4242"
PASSWORD = "a phrase for tests"


@pytest.fixture
def seen(tmp_path):
    return Path(os.environ.get("SHIFT_PICTURES", tmp_path))


def press(scope, *names):
    for name in names:
        scope.get_by_role("button", name=name, exact=True).or_(
            scope.get_by_role("tab", name=name, exact=True)
        ).click()


def test_from_admission_to_erasure(mosquitto, api, new_page, seen):
    page, addresses = new_page(1366, 768), []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("framenavigated", lambda frame: addresses.append(frame.url))
    with (
        Bed(mosquitto.url, "sim:vt?onset_s=150", remote_control=True) as four,
        Bed(mosquitto.url, bed="7", remote_control=True) as seven,
    ):
        four.apply(Discharge())
        seven.apply(Discharge())
        page.goto(api.url)
        tiles, view = page.locator(".grid .tile"), page.locator(".bed")
        expect(tiles).to_contain_text(["Empty", "Empty"])

        tiles.first.click()
        page.get_by_label("Name").fill("Zoe")
        page.get_by_label("Number").fill(NUMBER)
        page.get_by_label("Kind of patient").select_option("adult")
        page.screenshot(path=seen / "1-admit.png")
        press(view, "Admit")
        expect(part(view, "who")).to_contain_text("Zoe")
        press(view, "Patient")
        page.get_by_label("Name").fill(NAME)
        press(view, "Save changes")
        expect(part(view, "who")).to_contain_text(NAME)
        assert four.memory.status.identity == Identity(NAME, NUMBER)

        press(view, "← All beds")
        while not any(each.name == "vt" for each in four.memory.annunciation.alarms):
            four.skip(5)
        four.skip(10)
        expect(part(page, "banner").or_(part(page, "ended")).filter(has_text="Bed 4")).not_to_have_count(0)
        page.screenshot(path=seen / "2-alarm.png")
        tiles.first.click()
        expect(view.locator(".strip canvas")).to_be_visible()
        press(view, "✓ Acknowledge")

        press(view, "Patient")
        page.get_by_label("The new bed").select_option(label="Bed 7")
        press(view, "Move")
        page.screenshot(path=seen / "4-move.png")
        press(view, "Move to Bed 7")
        expect(part(view, "name")).to_have_text("Bed 7")
        expect(part(view, "who")).to_contain_text(NAME)
        expect(view.locator(".log")).to_contain_text("Moved")
        expect(view.locator(".strip canvas")).to_be_visible()
        expect(part(page, "list")).to_contain_text("One patient, two beds")
        page.screenshot(path=seen / "5-moved.png")
        seven.skip(10)
        four.apply(Standby())
        expect(part(page, "list")).not_to_contain_text("One patient, two beds")

        press(view, "Patient", "Discharge")
        page.screenshot(path=seen / "6-discharge.png")
        press(view, "Discharge the patient")
        expect(view).to_contain_text("Admit a patient to Bed 7")
        expect(view).not_to_contain_text("Zoë")

        press(page, "Past stays")
        rows = page.locator(".stays button")
        expect(rows).to_have_count(3)  # each bed monitored somebody before the shift
        page.screenshot(path=seen / "7-past.png")
        page.get_by_label("Search").fill("zoe 4242")
        expect(rows).to_have_count(1)
        expect(rows).to_contain_text("Bed 4 → Bed 7")
        rows.click()
        past = page.locator(".stay")
        expect(past.locator("h2")).to_have_text(NAME)
        expect(past.locator(".log")).to_contain_text("Discharged")
        expect(past.locator(".strip canvas")).to_be_visible()
        press(past, "Erase")
        page.screenshot(path=seen / "8-review.png")
        press(past, "Trends")
        expect(past).to_contain_text("last limits")
        page.screenshot(path=seen / "9-trends.png")
        press(past, "Erase for good")
        expect(rows).to_have_count(2)
        assert NUMBER not in str(api.get("stays"))
    assert not [url for url in addresses if "4242" in url or "zo" in url.lower()]


def test_a_page_on_a_plain_link_gets_no_name_and_says_why(mosquitto, api, page, seen):
    frames = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame)))
    page.context.set_extra_http_headers({"X-Forwarded-For": "192.0.2.7"})
    with Bed(mosquitto.url, remote_control=True) as four:
        four.apply(Admit("adult", None, Identity(NAME, NUMBER)))
        api.bed(lambda bed: bed["name"])
        page.goto(api.url)
        page.locator(".tile", has_text="name not shown").click()
        press(page, "Patient")
        expect(page.locator(".patient")).to_contain_text("open it over HTTPS")
        expect(page.get_by_label("Name")).to_be_disabled()
        page.screenshot(path=seen / "plain.png")
    assert frames
    assert NUMBER not in "".join(frames)


def test_a_watcher_is_told_so_and_offered_nothing(mosquitto, script, page, tmp_path, seen):
    set_password(tmp_path / "users", "wall", PASSWORD, "watch")
    flags = "--password-file", tmp_path / "users"
    with station_process(tmp_path, *flags, broker=mosquitto.url) as (_, api):
        script.join(
            "4", alarm(), status={"remote_control": True, "identity_version": 0, "private_link": True}
        )
        page.request.post(f"{api.url}api/login", data={"user": "wall", "password": PASSWORD})
        page.goto(api.url)
        expect(part(page, "role")).to_be_visible()
        page.locator(".tile").click()
        press(page, "Patient")
        expect(page.locator(".patient")).to_contain_text("may only watch")
        expect(
            page.locator(":is(.patient :is(input, button), .tick, nav .main):enabled:visible")
        ).to_have_count(0)
        page.screenshot(path=seen / "watcher.png")
        for route in ("acknowledge", "limits", "admit", "patient", "discharge", "move", "erase", "remove"):
            assert page.request.post(f"{api.url}api/{route}", data={}).status == 403
        press(page, "Log out")
        expect(page.locator("[type=password]")).to_be_visible()
