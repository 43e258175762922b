"""The PDF, as another library reads it."""

import re
from io import BytesIO

import numpy as np
import pdfplumber
import pytest
from msgspec.structs import replace

from bedside.appliance.offline.diagnostic_ecg import STANDARD_LEADS, Lead, Measurements, measure
from bedside.ui.report import Details, report_pdf
from tests.signals import pulses
from tests.twelve import twelve

MM = 25.4 / 72
NOTHING = Measurements()


def pages_of(leads, measurements=NOTHING, **details):
    return pdfplumber.open(BytesIO(report_pdf(leads, measurements, Details(**details)))).pages


def curves(page):
    """Each as [point, x or y], in mm from the top left corner."""
    return [np.array(curve["pts"]) * MM for curve in page.curves]


def traces(page):
    return [points for points in curves(page) if len(points) > 6]


def spikes(name, mv, rate_hz=250, seconds=10, take=0):
    """Narrow, so that the high-pass leaves them whole. They peak at 0.52 s and at each second after."""
    return Lead(name, pulses(np.arange(0.5, seconds), seconds, mv=mv, ms=40, rate_hz=rate_hz), rate_hz, take)


def written(pages):
    """All letters in the order that they were drawn, each of which lies on the paper."""
    letters = [letter for page in pages for letter in page.chars]
    assert all(c["x0"] * MM > 10 and c["x1"] * MM < 287 and 8 < c["top"] * MM < 201 for c in letters)
    return "".join(letter["text"] for letter in letters)


@pytest.fixture(scope="module")
def sheet():
    return pages_of([spikes(name, 0.5 + 0.1 * i) for i, name in enumerate(STANDARD_LEADS)])


def test_it_is_two_a4_pages_of_vectors(sheet):
    assert [(round(page.width * MM), round(page.height * MM)) for page in sheet] == [(297, 210)] * 2
    assert not any(page.images for page in sheet)
    assert sheet[0].pdf.doc.catalog["ViewerPreferences"].resolve()["PrintScaling"].name == "None"


@pytest.mark.parametrize(("place", "length", "count"), [("x0", "height", 261), ("top", "width", 151)])
def test_the_grid_is_one_millimetre_with_every_fifth_line_bold(sheet, place, length, count):
    lines = sorted((line for line in sheet[0].lines if line[length] * MM > 100), key=lambda line: line[place])
    places = np.array([line[place] for line in lines]) * MM
    np.testing.assert_allclose(places - places[0], np.arange(count), atol=0.01)
    bold = [i for i, line in enumerate(lines) if line["linewidth"] > lines[1]["linewidth"]]
    assert bold == list(range(0, count, 5))


def test_each_row_has_a_pulse_of_one_millivolt_and_200_ms(sheet):
    found = [points for points in curves(sheet[0]) if len(points) == 6]
    sizes = [(points[3, 0] - points[2, 0], points[1, 1] - points[2, 1]) for points in found]
    np.testing.assert_allclose(sizes, [(5, 10)] * 4, atol=0.01)


def test_each_lead_is_under_its_name_at_25_mm_a_second_and_10_mm_a_millivolt(sheet):
    words, drawn = sheet[0].extract_words(), traces(sheet[0])
    assert len(drawn) == 13
    for i, points in zip([*range(12), 1], drawn, strict=True):
        x, y = points[0, 0], np.median(points[:, 1])
        label = min(words, key=lambda word: np.hypot(word["x0"] * MM - x, word["bottom"] * MM - y + 10))
        assert label["text"] == STANDARD_LEADS[i]
        assert y - points[:, 1].min() == pytest.approx(10 * (0.5 + 0.1 * i), rel=0.02)
    strip = drawn[-1]
    peaks = strip[strip[:, 1] < strip[:, 1].min() + 0.5, 0] - strip[0, 0]
    np.testing.assert_allclose(peaks, 25 * (0.52 + np.arange(10)), atol=0.02)


@pytest.mark.parametrize("rate_hz", [125, 360, 1000])
def test_one_lead_is_a_rhythm_strip_at_the_same_scale(rate_hz):
    lead = Lead("MLII", 0.75 * np.sin(2 * np.pi * 5 * np.arange(25 * rate_hz) / rate_hz), rate_hz)
    rows = traces(pages_of([lead])[0])
    assert [np.ptp(row[:, 0]) for row in rows] == pytest.approx([250, 250, 125], abs=0.21)
    assert np.ptp(rows[1][:, 1]) == pytest.approx(15, abs=0.06)


def test_an_alarm_is_shown_whole_with_its_moment():
    leads = [spikes(name, 1, seconds=32) for name in ("I", "II", "V5")]
    page = pages_of(leads, alarm="Asystole", alarm_s=24)[0]
    rows = traces(page)
    assert sum(np.ptp(row[:, 0]) for row in rows) == pytest.approx(2 * 32 * 25, abs=1)
    (mark,) = [line for line in page.lines if line["linewidth"] * MM > 0.35]
    assert mark["x0"] * MM - rows[-1][0, 0] == pytest.approx((24 - 21.6) * 25, abs=0.02)
    assert "Not shown: V5." in written([page])


def test_leads_taken_in_turn_derived_missing_or_too_tall_are_named_as_such():
    leads = [spikes("I", 1, seconds=6), spikes("II", 0.5, seconds=6), spikes("V1", 4, 500, 6, take=1)]
    text = written(pages_of(leads)[:1])
    assert text.count("not recorded") == 5
    for words in ("III*", "aVF*", "not all taken at the same time", "Tall waves leave"):
        assert words in text


def test_a_gap_is_not_drawn_as_a_flat_line():
    lead = spikes("II", 1)
    lead.samples_mv[1000:1500] = np.nan
    page = pages_of([lead])[0]
    before, after = traces(page)
    assert after[0, 0] - before[-1, 0] == pytest.approx(50.1, abs=0.02)
    assert "no signal" in written([page])


def test_the_figures_are_printed_and_an_absent_one_is_no_zero():
    leads = twelve(-30, rate_hz=250)[0]
    found = replace(measure(leads), pr_ms=None)
    front, back = pages_of(leads, found)
    expected = f"Mean rate{found.hr}/minUsual RR{found.rr_ms}msPR-?-msQRS{found.qrs_ms}ms"
    expected += f"QT{found.qt_ms}± {found.qt_uncertainty_ms} ms"
    assert f"{expected}QTc{found.qtc_ms}msQRS axis−{-found.axis_deg}degrees" in written([front])
    assert len(traces(back)) == len(found.averages) >= 11


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("Ελένη Παπαδοπούλου", None),
        ("Щербакова Ёлка, Ґалаґан", None),
        ("Łukasz Nguyễn Şöß", None),
        ("<b>a</b> &amp; <img src='x'/>", None),
        (r"a) Tj \( %PDF {0}", None),
        ("Zoe\u0308\x00B", "Zoë B"),
        ("李 \udce9", "[U+674E] [U+DCE9]"),
    ],
)
def test_any_text_prints_as_typed(text, printed):
    fields = ("name", "patient_id", "born", "sex", "history", "interpretation", "diagnosis", "treatment")
    front, back = pages_of([], **dict.fromkeys(fields, text))
    assert (printed or text) in written([front])
    assert written([back]).count(printed or text) >= len(fields)
    assert all("DejaVu" in letter["fontname"] for letter in back.chars)


@pytest.mark.parametrize(("words", "pages"), [(120, 2), (300, 2), (600, 4)])
def test_long_text_is_never_cut_off(words, pages):
    texts = {key: " ".join(f"{key[0]}{i}x" for i in range(words)) for key in ("name", "history", "treatment")}
    found = pages_of([], diagnosis="Ж" * 300, **texts)
    body = [page.crop((0, 20 / MM, page.width, 192 / MM)) for page in found[1:]]
    assert re.findall(r"[nht]\d+x", written(body)) == " ".join(texts.values()).split()
    assert written(body).count("Ж") == 300
    assert len(found) == pages
    assert f"Page {pages} of {pages}" in written(found[-1:])
    assert not any(c["x1"] * MM > 140.6 and c["x0"] * MM < 156.4 for page in body for c in page.chars)


def test_demo_stands_on_every_page_and_only_then(sheet):
    assert all("DEMO" in written([page]) for page in pages_of([], demo=True))
    assert "DEMO" not in written(sheet)
