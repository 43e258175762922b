"""A whole shift in Chromium, with real beds."""

import os
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pdfplumber
import pytest
from playwright.sync_api import expect

from bedside.appliance.commands import Admit, Discharge
from bedside.appliance.stay import Identity
from bedside.drivers.source import Block
from bedside.drivers.sources import open_source
from bedside.ui.web.common.passwords import set_password
from tests.appliance.ward.station.said import alarm
from tests.ui.cli.test_station import station as station_process
from tests.ui.web.station.recording_bed import BED, RecordingBed
from tests.ui.web.station.rig import Bed, keep_picture
from tests.ui.web.station.test_page import part

NAME, NUMBER = "Zoë <i>李</i> محمد", "MRN-Q4242"
PASSWORD = "a phrase for tests"
HURRIED_S = 28  # that the first bed skips in all. It starts so long ago, and is on time by the move


@pytest.fixture
def seen(tmp_path):
    return Path(os.environ.get("STATION_PICTURES", tmp_path))


def press(scope, *names):
    for name in names:
        scope.get_by_role("button", name=name, exact=True).or_(
            scope.get_by_role("tab", name=name, exact=True)
        ).click()


class Leads:
    """A monitor's leads, which the test puts on a patient in one rhythm or another, or takes off."""

    def __init__(self):
        self._rhythms = {
            "sinus": open_source("sim", leads=["II"]),
            "vt": open_source("sim:vt?onset_s=0", leads=["II"]),
        }
        self.info, self.rhythm = self._rhythms["sinus"].info, None

    def blocks(self, size):
        rhythms, start = {name: source.blocks(size) for name, source in self._rhythms.items()}, 0
        while True:
            off = Block(0, np.full((1, size), np.nan), frozenset({0}))
            yield (block := replace(next(rhythms[self.rhythm]) if self.rhythm else off, start=start))
            start = block.stop


def printed(scope, label, path):
    """The text of the PDF that a link opens."""
    answer = scope.page.request.get(scope.get_by_role("link", name=label).evaluate("link => link.href"))
    assert answer.ok, answer.text()
    assert "Q4242" not in f"{answer.url} {answer.headers}"
    path.write_bytes(answer.body())
    with pdfplumber.open(path) as pdf:
        assert "Q4242" not in str(pdf.metadata)
        return "\n".join(page.extract_text() for page in pdf.pages)


@pytest.mark.timeout(600)
def test_from_admission_to_erasure(mosquitto, api, new_page, tmp_path, seen):
    page, addresses, at_four, at_seven = new_page(1366, 768), [], Leads(), Leads()
    page.on("request", lambda request: addresses.append(request.url))
    page.on("framenavigated", lambda frame: addresses.append(frame.url))
    with (
        RecordingBed(mosquitto.url, tmp_path / "4", at_four, ago_s=HURRIED_S, remote_control=True) as four,
        RecordingBed(mosquitto.url, tmp_path / "7", at_seven, bed="7", remote_control=True) as seven,
    ):
        four.apply(Discharge())
        seven.apply(Discharge())
        page.goto(api.url)
        tiles, view, alarms = page.locator(".grid .tile"), page.locator(".bed"), part(page, "list")
        expect(tiles).to_contain_text(["Empty", "Empty"])

        # Admission, and a correction.
        tiles.first.click()
        page.get_by_label("Name").fill("Zoe")
        page.get_by_label("Number").fill(NUMBER)
        page.get_by_label("Kind of patient").select_option("adult")
        keep_picture(page, "1-admit")
        at_four.rhythm = "sinus"
        press(view, "Admit")
        expect(part(view, "who")).to_contain_text("Zoe")
        press(view, "Patient")
        page.get_by_label("Name").fill(NAME)
        press(view, "Save changes")
        expect(part(view, "who")).to_contain_text(NAME)
        for name, body in (
            ("limits", {"limits": {"hr_low": 44}}),
            ("switch-alarm", {"alarm": "bigeminy", "off": True}),
        ):
            assert api.ask(name, BED | body)[0] == 200
        four.skip(14)
        api.bed(lambda bed: bed["vitals"]["hr"] and not bed["learning"])

        # An alarm, its strip and the hand-over.
        press(view, "← All beds")
        at_four.rhythm = "vt"
        four.skip(4)
        expect(part(page, "banner")).to_contain_text("Ventricular tachycardia")
        keep_picture(page, "2-alarm")
        at_four.rhythm = "sinus"
        four.skip(10)
        expect(part(page, "ended")).to_be_visible()
        tiles.first.click()
        expect(view.locator(".strip canvas")).to_be_visible()
        # Until the VT's own strip has been fetched, that of the run before it stands in.
        vt = api.until("log", lambda entry: entry["name"] == "vt" and entry["strip"], **BED)
        expect(view.get_by_role("link", name="Print strip")).to_have_attribute("href", re.compile(vt["id"]))
        press(view, "✓ Acknowledge")
        expect(part(page, "ended")).to_be_hidden()
        for label, file in (("Print strip", "3-strip.pdf"), ("Print hand-over", "3-handover.pdf")):
            text = printed(view, label, seen / file)
            assert [each for each in ("Zoë <i>", NUMBER, "Ventricular tachycardia") if each not in text] == []

        # The move. Each bed alarms while it lacks the patient, and the old one ends by itself.
        press(view, "Patient")
        page.get_by_label("The new bed").select_option(label="Bed 7")
        press(view, "Move")
        keep_picture(page, "4-move")
        press(view, "Move to Bed 7")
        expect(part(view, "name")).to_have_text("Bed 7")
        expect(part(view, "who")).to_contain_text(NAME)
        expect(alarms.locator("li", has_text="One patient, two beds")).to_contain_text("Bed 4")
        expect(view.locator(".tile")).to_have_attribute("data-calling", "yes")
        expect(view.locator(".log")).to_contain_text("Ventricular tachycardia")
        keep_picture(page, "5-moved")
        still_at_four = time.time()
        api.bed(lambda bed: bed["bed"] == "4" and bed["vitals"]["time"] > still_at_four + 3)
        at_four.rhythm = None
        assert not api.bed(lambda bed: bed["bed"] == "4" and bed["vitals"]["quality"] == ["off"])["standby"]
        at_seven.rhythm = "sinus"
        seven.skip(4)
        shown = api.bed(lambda bed: bed["bed"] == "7" and bed["vitals"]["hr"])
        assert (shown["limits"]["hr_low"], shown["alarms_off"]) == (44, ["bigeminy"])
        expect(alarms).not_to_contain_text("Bed 4")

        press(view, "Patient", "Discharge")
        keep_picture(page, "6-discharge")
        press(view, "Discharge the patient")
        expect(view).to_contain_text("Admit a patient to Bed 7")
        assert "Zoë" not in view.inner_text()

        # Review, with the signal of both beds.
        press(page, "Past stays")
        rows, past = page.locator(".stays button"), page.locator(".stay")
        page.get_by_label("Search").fill("zoe q4242")
        expect(rows).to_have_count(1)
        expect(rows).to_contain_text("Bed 4 → Bed 7")
        keep_picture(page, "7-past")
        rows.click()
        expect(past.locator("h2")).to_have_text(NAME)
        expect(past.locator(".log")).to_contain_text("Discharged")
        expect(past.locator(".strip canvas")).to_be_visible()
        keep_picture(page, "8-review")
        assert "bed 4" in printed(past, "Print strip", seen / "8-strip.pdf")
        assert "Moved from bed 4 to 7" in printed(past, "Print hand-over", seen / "8-handover.pdf")
        recorded = api.get("recorded", stay=shown["stay"])
        assert (len(recorded["spans"]), recorded["missing"]) == (2, [])
        moved = api.until("stays", lambda each: each["earlier"])
        assert moved["from"] < still_at_four < moved["arrived"]
        with page.expect_response("**/api/signal?*"):
            press(past, "Full disclosure")
        expect(past.locator(".lines canvas")).to_be_visible()
        keep_picture(page, "8-disclosure")
        press(past, "Trends", "Erase")
        keep_picture(page, "9-erase")
        press(past, "Erase for good")
        expect(page.locator(".stays")).not_to_be_empty()
        expect(page.locator(".stays")).not_to_contain_text(NUMBER)
        for stay in (shown["stay"], *shown["earlier"]):
            assert api.ask("recorded", stay=stay)[0] == 404
    assert not [url for url in addresses if "Q4242" in url or "Zo" in url]


def test_a_page_on_a_plain_link_gets_no_name_and_says_why(mosquitto, api, page):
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
        keep_picture(page, "plain")
    assert frames
    assert NUMBER not in "".join(frames)


def test_a_watcher_is_told_so_and_offered_nothing(mosquitto, script, page, tmp_path):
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
        keep_picture(page, "watcher")
        for route in ("acknowledge", "limits", "admit", "patient", "discharge", "move", "erase", "remove"):
            assert page.request.post(f"{api.url}api/{route}", data={}).status == 403
        press(page, "Log out")
        expect(page.locator("[type=password]")).to_be_visible()
