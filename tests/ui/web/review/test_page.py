"""The page in Chromium, worked as a clinician would."""

import re
import signal

import numpy as np
import pytest
from playwright.sync_api import expect

from bedside.ui.plots.colour_scale import PALETTE
from bedside.ui.web.common.passwords import set_password
from tests.brokers import wait_until
from tests.ui.web.review.rig import Review, drag, eight_leads, part, pixels, press, write_csv

MARKUP = "<img src=x onerror=alert(1)><b>&amp;{}</b>"
GUTTER_PX = 56


@pytest.fixture
def page(new_page):
    page = new_page(1280, 760)
    page.set_default_timeout(45_000)
    return page


def saved(page):
    expect(part(page, "status")).to_have_text("All changes saved")


def has_no_markup(page):
    assert page.locator("main img, dialog img, main b:text-matches('^&')").count() == 0


def open_visit(page, review, visit):
    page.goto(f"{review.url}#patients/{visit['patient']}/{visit['id']}")
    return part(page, "history")


def measure(page):
    expect(part(page, "figures")).to_contain_text("QRS")
    expect(part(page, "paper")).to_have_attribute("aria-busy", "false")
    return part(page, "paper")


def large_square_px(paper):
    """From the bold lines on the screen."""
    row = np.median(pixels(paper)[20:60, GUTTER_PX + 2 : -90, 1], axis=0)
    bold = 2 * row.max() - row[1:] - row[:-1] > 55  # a line may be spread over two pixels
    lines = np.flatnonzero(bold[1:] & ~bold[:-1])
    return (lines[-1] - lines[0]) / (len(lines) - 1)


def test_new_patient_exam_measure_save_search_print(page, review):
    name, texts = f"Zoë {MARKUP.format('Ж')}", {}
    page.goto(review.url)
    press(page, "+ New patient")
    page.get_by_label("Name", exact=True).fill(name)
    page.get_by_label("Number").fill("<i>7</i>")
    press(page, "Add patient")
    for field in ("history", "interpretation", "treatment", "diagnosis"):
        part(page, field).fill(texts.setdefault(field, MARKUP.format(f"é-{field}")))
    press(page, "Take ECG")  # at once: leaving must lose nothing

    expect(part(page, "who")).to_contain_text(name)
    expect(part(page, "demo")).to_be_visible()
    press(page, "Save all leads")
    expect(part(page, "count")).to_have_text("12 of 12")
    expect(page.get_by_label("Retake aVF")).to_contain_text("derived")
    press(page, "Retake V2")
    press(page, "Retake 6 s of V2")
    wait_until(lambda: not review.get("tracings/" + exam_id(page))["together"])
    has_no_markup(page)

    press(page, "Measure")
    paper = measure(page)
    expect(part(page, "demo")).to_be_visible()
    press(page, "II")
    square = large_square_px(paper)
    drag(page, paper, (300, 100), (300 + 4 * square, 100 - 2 * square))
    expect(part(page, "reading")).to_contain_text("ms")
    ms, mv = re.match(r"(\d+) ms · \+([\d.]+) mV", part(page, "reading").inner_text()).groups()
    assert (int(ms), float(mv)) == (pytest.approx(800, abs=8), pytest.approx(1, abs=0.02))
    part(page, "name").fill(MARKUP.format("RR"))
    press(page, "Keep")
    saved(page)
    page.reload()
    expect(part(page, "segments")).to_contain_text(f"{MARKUP.format('RR')}II at 0:01 · {ms} ms")
    has_no_markup(page)

    page.goto(review.url)
    page.get_by_label("Search by name").fill("nobody")
    expect(part(page, "found")).to_have_text("Nobody matches.")
    page.get_by_label("Search by name").fill("ZOE ж")
    page.get_by_label("Search by diagnosis").fill("E-DIAG")
    part(page, "found").get_by_text(name).click()
    expect(part(page, "history")).to_have_value(texts["history"])
    expect(part(page, "chips")).to_contain_text(texts["diagnosis"])
    expect(part(page, "demo")).to_be_visible()
    has_no_markup(page)

    with page.context.expect_event("request", lambda request: "report.pdf" in request.url) as asked:
        press(page, "Print")
    front, back = review.printed(asked.value.url.partition("api/")[2])
    assert "DEMO" in front and "DEMO" in back and "not recorded" not in front
    assert all(re.sub(r"\s", "", text) in re.sub(r"\s", "", back) for text in (name, *texts.values()))


def exam_id(page):
    return part(page, "measure").get_attribute("href").partition("/")[2]


def test_a_file_is_uploaded_corrected_and_saved_to_a_visit(page, review, tmp_path):
    review.visit("Uploaded Ulla")
    page.goto(f"{review.url}#recordings")
    expect(part(page, "limit")).to_contain_text("256 MB")
    part(page, "files").set_input_files(write_csv(tmp_path / "<b>&.csv", {"II": eight_leads(20)["II"]}))
    paper = measure(page)
    path = "tracings/" + page.url.rpartition("/")[2]
    found = review.get(f"{path}/measure", {})

    before = large_square_px(paper)
    press(page, "Zoom in")
    wait_until(lambda: large_square_px(paper) == pytest.approx(1.5 * before, rel=0.01))
    press(page, "Pan")
    drag(page, paper, (200, 100), (800, 100))
    expect(part(page, "place")).to_have_value("0")
    press(page, "Calipers")

    beat = part(page, "average")
    average = found["averages"]["II"]
    px_per_s = beat.bounding_box()["width"] * average["rate_hz"] / len(average["samples_mv"])
    t_end = average["marks"]["t_off"] * px_per_s
    drag(page, beat, (t_end, 80), (t_end + 0.1 * px_per_s, 80))
    expect(part(page, "figures")).to_contain_text("From corrected marks")
    expect(part(page, "unsaved")).to_contain_text("Save the recording to a visit")

    part(page, "marks").check()
    t_off = found["beats"]["II"][2]["t_off"]
    x = round(GUTTER_PX + t_off * 5 * 1.5 * before)

    def knob():
        near = pixels(paper)[:, x - 4 : x - 1]
        return np.flatnonzero((np.abs(near - (8, 121, 90)).max(axis=2) < 12).any(axis=1)).tolist()

    y = wait_until(knob)[-1]
    drag(page, paper, (x, y), (x + 0.75 * before, y))

    press(page, "Save to a visit…")
    page.locator("dialog .row", has_text="Ulla").click()
    expect(part(page, "who")).to_have_text("Uploaded Ulla")
    expect(part(page, "unsaved")).to_be_empty()
    path = "tracings/" + page.url.rpartition("/")[2]
    assert review.get(f"{path}/measure", {})["qt_ms"] == pytest.approx(found["qt_ms"] + 100, abs=6)
    (moved,) = review.get(path)["filed"]["markup"]["moved"]
    assert (moved["point"], moved["at_s"]) == ("t_off", pytest.approx(t_off + 0.1, abs=0.015))
    has_no_markup(page)


def test_spectra_and_hrv_of_a_recording(page, review):
    page.goto(review.first_view)
    measure(page)
    picture = page.locator(".picture canvas")
    part(page, "method").select_option("cwt")
    expect(page.get_by_label("Scales")).to_have_value("65")
    expect(picture).to_have_attribute("aria-busy", "false")
    wait_until(lambda: is_a_spectrum(picture))
    page.get_by_label("Scales").fill("9999")
    page.keyboard.press("Tab")
    expect(page.locator(".picture p")).to_contain_text("from 2 to 513")
    press(page, "HRV")
    expect(page.locator(".hrv")).to_contain_text(re.compile(r"Mean rate7[123] bpmSDNN\d"))
    expect(page.locator(".hrv canvas")).to_have_count(3)


def is_a_spectrum(canvas):
    colours = np.unique(pixels(canvas)[:, GUTTER_PX:].reshape(-1, 3), axis=0)[::7]
    return (np.abs(colours[:, None] - PALETTE[60:]).max(axis=2).min(axis=1) < 6).sum() > 8


def test_two_visits_side_by_side_the_list_of_diagnoses_and_deleting(page, review):
    old = review.visit("Twice Tom", "2019-05-05")
    new = review.get("visits", {"patient": old["patient"], "date": "2021-06-06"})
    review.get(f"visits/{old['id']}", {"field": "history", "was": "", "now": "first"})
    open_visit(page, review, new)
    press(page, "Edit list…")
    page.locator("dialog textarea").fill(f"Chagas\n\n{MARKUP}")
    press(page, "Save list")
    saved(page)
    assert review.get("clinic/1")["list"] == ["Chagas", MARKUP]
    page.get_by_label("Compare with").select_option(label="2019-05-05")
    expect(part(page, "history").nth(1)).to_have_value("first")
    left, right = (card.bounding_box() for card in page.locator(".visit").all())
    assert left["y"] == right["y"] and left["x"] + left["width"] < right["x"]
    press(page, "Delete patient…")
    page.keyboard.press("Escape")
    expect(page.locator("dialog")).to_have_count(0)
    press(page, "Delete patient…")
    press(page, "Delete for good")
    expect(part(page, "record")).to_contain_text("Choose a patient")
    assert review.get("search", {"name": "twice"})["found"] == []


def test_an_edit_from_elsewhere_or_a_refusal_loses_nothing(page, review):
    visit = review.visit("Shared Sam")
    history = open_visit(page, review, visit)
    history.wait_for()
    review.get(f"visits/{visit['id']}", {"field": "history", "was": "", "now": "theirs"})
    history.fill("mine")
    press(page, "Compare…")
    press(page, "Keep both")
    saved(page)
    assert (
        review.get(f"visits/{visit['id']}")["visit"]["history"] == history.input_value() == "theirs\n\nmine"
    )

    history.fill("я" * 20_001)
    expect(part(page, "unsaved")).to_contain_text("shorten it to 20,000")
    press(page, "Recordings")
    part(page, "limit").wait_for()
    press(page, "Patients")
    expect(history).to_have_value("я" * 20_001)
    history.fill("я" * 20_000)
    saved(page)


def test_a_lost_server_is_told_and_edits_wait_for_it(page, new_page, tmp_path):
    with Review(tmp_path, "--source", "sim", speed=3) as review:
        visit = review.visit("Ann")
        history = open_visit(page, review, visit)
        exam = new_page(1100, 600)
        exam.set_default_timeout(45_000)
        exam.goto(f"{review.url}#exam")
        wait_until(lambda: is_a_spectrum(exam.locator(".picture canvas")))
        expect(part(exam, "one")).to_be_enabled()
        review.process.send_signal(signal.SIGSTOP)  # the socket stays open, and silent
        expect(part(exam, "trouble")).to_contain_text("this is not live")
        expect(part(exam, "one")).to_be_disabled()
    history.fill("typed while it was away")
    expect(part(page, "unsaved")).to_contain_text("does not answer")
    with review:
        saved(page)
        assert review.get(f"visits/{visit['id']}")["visit"]["history"] == "typed while it was away"
        expect(part(exam, "trouble")).to_be_hidden()


def test_a_lost_source_is_told_and_everything_is_behind_the_login(page, tmp_path):
    set_password(tmp_path / "users", "ann", "long enough")
    source = f"serial:{tmp_path / 'unplugged'}"
    with Review(tmp_path, "--source", source, "--password-file", tmp_path / "users") as review:
        for path in ("patients/1", "bed", "live", "tracings/1/report.pdf"):
            assert review.send("GET", path)[0] == 401
        page.goto(f"{review.url}#exam")
        page.locator("[name=user]").fill("ann")
        page.locator("[name=password]").fill("long enough")
        page.keyboard.press("Enter")
        expect(part(page, "trouble")).to_contain_text("unplugged")
        expect(part(page, "one")).to_be_disabled()
        expect(part(page, "demo")).to_be_hidden()
        press(page, "Log out")
        page.locator("[name=user]").wait_for()
