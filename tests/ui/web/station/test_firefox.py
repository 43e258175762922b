"""The page in Firefox: an emergency, every panel on a desk and on a phone, and a lost broker."""

import pytest

from tests.ui.web.firefox import Firefox
from tests.ui.web.station.recording_bed import RecordingBed
from tests.ui.web.station.rig import keep_picture
from tests.ui.web.station.test_page import _INKED
from tests.ui.web.station.test_sound import PEAKS


@pytest.fixture
def firefox(program, tmp_path_factory):
    with Firefox(program("firefox-esr", "firefox-esr"), tmp_path_factory.mktemp("firefox")) as browser:
        yield browser
    assert not browser.errors


def says(part, words):
    return f"document.querySelector('[data-part={part}]').textContent.includes('{words}')"


def inked(selector):
    return f"[...document.querySelectorAll('{selector} canvas')].some((canvas) => ({_INKED})(canvas) > 0)"


@pytest.mark.timeout(600)
def test_an_emergency_from_the_tile_to_its_acknowledgement(firefox, api, mosquitto, tmp_path):
    with RecordingBed(mosquitto.url, tmp_path / "bed", "sim:vt", ago_s=50, remote_control=True) as bed:
        bed.skip(50)
        for size in ((1366, 768), (390, 760)):
            firefox.open(api.url, *size)
            firefox.until(says("bannerText", "Ventricular tachycardia"))
            firefox.until(inked(".tile"))
            firefox.click(".tile")
            for tab in firefox.until(
                "[...document.querySelectorAll('[role=tab]')].map((t) => t.textContent)"
            ):
                firefox.click("[role=tab]", tab)
                if tab in ("Alarm log", "History", "Full disclosure", "Trends"):
                    firefox.until(inked(".panel"))
                firefox.until("document.querySelector('.panel').innerText.length > 10")
                keep_picture(firefox, f"firefox {size[0]} {tab.replace('/', ' ')}")
                assert firefox.value("document.documentElement.scrollWidth") <= size[0], tab
        firefox.click("nav button", "Acknowledge")
        api.bed(lambda bed: bed["alarms"] and all(alarm["acknowledged"] for alarm in bed["alarms"]))
        mosquitto.kill()
        firefox.until(says("bannerText", "No link to the broker"))
        figures = "[...document.querySelectorAll('.bed output')].map((node) => node.textContent)"
        assert set(firefox.value(figures)) == {"-?-"}
        # With no sound card Firefox does not start its audio, and the page must then say so.
        is_blocked = "document.querySelector('.blocked').checkVisibility()"
        firefox.until(f"document.body.dataset.sounding === 'high' || {is_blocked}")
        first, *_, last = firefox.value(f"({PEAKS})('high')")
        assert (first > 0.1, last / first) == (True, pytest.approx(2, abs=0.1))
