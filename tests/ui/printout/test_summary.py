"""The summary's sums, and its page as another library reads it."""

import math
from dataclasses import replace
from datetime import UTC
from io import BytesIO

import numpy as np
import pdfplumber
import pytest

from bedside.appliance.alarms.episodes import Alarm, Episode
from bedside.appliance.alarms.rules import RULES, SWITCHABLE
from bedside.appliance.events import Vitals
from bedside.appliance.measurements import LIMITS, MEASUREMENTS, BloodPressure
from bedside.appliance.offline.summary import Change, DatedEpisode, Summary, VitalsGrid
from bedside.ui.printout import names
from bedside.ui.printout.content import AS_RECORDED, Clock, Heading, Lane, Strip
from bedside.ui.printout.strips import strip_pdf
from bedside.ui.printout.summary import summary_pdf
from bedside.ui.text import scripts
from tests.signals import pulses

MM = 25.4 / 72
ZERO = 1_800_000_000  # 08:00 in UTC
HEADING = Heading("Hand-over", Clock(UTC), "Ann Example", "4711", place="Bed 4", patient="adult")


def episode(name, t, length_s, severity=0):
    rule = RULES[name]
    words = name, rule.priority, rule.kind, rule.text, "what the monitor said of it"
    alarm = Alarm(*words, t, t, t, None, severity, t + length_s, t + length_s)
    return DatedEpisode(Episode.of([alarm]), ZERO)


def summary_of(seconds, vitals_at, *episodes, every_s=1, **more):
    grid = VitalsGrid(ZERO, ZERO + seconds)
    for t in range(0, seconds, every_s):
        if (values := vitals_at(t)) is not None:
            grid.add(ZERO + t, Vitals(t, **values))
    return Summary(grid, list(episodes), **more)


def strip(mv=1.5):
    lane = Lane("II", "ecg", ZERO, 250, pulses(np.arange(0.5, 20), 20, mv=mv, ms=40, rate_hz=250))
    return Strip("A strip", (lane,), ZERO, ZERO + 20, AS_RECORDED)


def stormy():
    """Every measurement, every alarm, and more changes than a page holds."""

    def vitals_at(t):
        wave = math.sin(t / 5000)
        values = {
            "hr": round(90 + 30 * wave) + 110 * (t % 9000 == 0),
            "qtc_ms": 440,
            "qt_ms": 390,
            "pvc_per_min": 4,
        }
        values |= {"temp_c": 38 + wave, "spo2": round(94 + 4 * wave), "pulse_rate": 88, "resp_rate": 22}
        values |= {"st_mv": (0.2 * wave, -0.1, None if t % 7000 < 900 else 0.05)}
        return None if 30_000 < t < 36_000 else values | {"nibp": BloodPressure(150, 85, 105, t // 7200)}

    episodes = [episode(name, 700 * i + 300 * n, 20) for i, name in enumerate(RULES) for n in (0, 1, 90)]
    changes = [Change(ZERO + 600 * i, "limits", f"{key} 50 → 55", "ann") for i, key in enumerate(LIMITS)]
    changes += [Change(ZERO + 900, "off", name) for name in SWITCHABLE]
    changes += [Change(ZERO + 9000, "on", name) for name in SWITCHABLE[6:]]
    more = {"changes": changes, "leads": ("I", "II", "V5"), "limits": {"hr_low": 45, "hr_high": 130}}
    return summary_of(86_400, vitals_at, *episodes, every_s=10, **more)


def pages_of(pdf):
    return pdfplumber.open(BytesIO(pdf)).pages


def row(page, label):
    line = next(line for line in page.extract_text().splitlines()[::-1] if line.startswith(label))
    return line.removeprefix(label).split()


def test_time_not_monitored_has_its_causes_and_an_arrest_is_not_among_them():
    def vitals_at(t):
        is_blank = any(a <= t < a + 100 for a in (100, 300, 500, 700))
        return None if 900 <= t < 1000 else {"hr": None if is_blank else 70}

    changes = [Change(ZERO + 500, "standby"), Change(ZERO + 600, "resume"), Change(ZERO + 1100, "standby")]
    summary = summary_of(
        1200, vitals_at, episode("lead_off", 95, 105), episode("vf", 300, 100), changes=changes
    )
    found = [(each.cause, each.since - ZERO, each.to - ZERO) for each in summary.blind()]
    # The last standby's end was never logged, and the heart rate shows that it is over.
    assert found == [
        ("lead_off", 95, 200),
        ("standby", 500, 600),
        ("no_rate", 700, 800),
        ("no_data", 900, 1000),
    ]


def test_a_standby_whose_end_was_not_logged_does_not_explain_what_comes_after_it():
    def vitals_at(t):
        return {"hr": None if t // 100 % 2 else 70}

    changes = [Change(ZERO + 100, "standby"), Change(ZERO + 700, "standby"), Change(ZERO + 800, "resume")]
    summary = summary_of(
        900, vitals_at, episode("lead_off", 300, 100), episode("vf", 500, 100), changes=changes
    )
    found = [(each.cause, each.since - ZERO, each.to - ZERO) for each in summary.blind()]
    assert found == [("standby", 100, 200), ("lead_off", 300, 400), ("standby", 700, 800)]


def test_the_table_has_each_hour_with_its_extremes_and_a_dash_where_nothing_was_measured():
    def vitals_at(t):
        return None if 3600 <= t < 7200 else {"hr": {50: 190, 9000: 31}.get(t, 60 + t // 3600), "spo2": 97}

    (page,) = pages_of(summary_pdf(HEADING, summary_of(10_800, vitals_at, episode("vt", 45, 10)), []))
    assert row(page, "Hour from") == ["08:00", "09:00", "10:00"]
    assert (row(page, "HR bpm"), row(page, "highest")) == (["60", "–", "62"], ["190", "–", "62"])
    assert "lowest 60 – 31" in page.extract_text()
    assert (row(page, "Episodes begun"), row(page, "Not monitored, min")) == (
        ["1", "–", "0"],
        ["0", "60", "0"],
    )
    assert "Time not monitored: 1 h (33 %)" in page.extract_text()
    assert "SpO2" in page.extract_text() and "Temp" not in page.extract_text()


def test_the_stormiest_day_is_one_page_on_which_nothing_overlaps():
    (page,) = pages_of(summary_pdf(HEADING, stormy(), [strip(5), strip(), strip()]))
    text = " ".join(page.extract_text(use_text_flow=True).split())
    assert all(row.label in text for row in MEASUREMENTS.values())
    assert all(
        rule.text in text
        for rule in RULES.values()
        if (rule.priority, rule.kind) == ("high", "physiological")
    )
    assert "STILL OFF" in text and "A strip" in text and f"{len(LIMITS)} changes of limits" in text
    words = page.extract_words(use_text_flow=True)
    left, right, top, bottom = (
        np.array([w[key] * MM for w in words]) for key in ("x0", "x1", "top", "bottom")
    )
    assert left.min() > 9 and right.max() < 201 and bottom.max() < 291
    across = np.minimum.outer(right, right) - np.maximum.outer(left, left)
    down = np.minimum.outer(bottom, bottom) - np.maximum.outer(top, top)
    assert [
        (words[a]["text"], words[b]["text"])
        for a, b in np.argwhere(np.triu((across > 0.1) & (down > 0.4), 1))
    ] == []


def test_a_summarys_strip_is_to_scale():
    (page,) = pages_of(summary_pdf(HEADING, summary_of(60, lambda t: {"hr": 60}), [strip()]))
    trace = max((np.array(curve["pts"]) * MM for curve in page.curves), key=len)
    peaks = trace[trace[:, 1] < trace[:, 1].min() + 0.01]
    np.testing.assert_allclose(np.diff(peaks[:, 0]), [25] * 6, atol=0.02)
    assert np.ptp(trace[:, 1]) == pytest.approx(15, abs=0.02)


def test_the_gravest_strips_show_each_lethal_kind_before_a_lesser_one():
    episodes = [episode("vt", 100 * i, 5, severity=i) for i in (1, 2, 3)]
    episodes += [episode("af", 400, 5), episode("lead_off", 500, 5), episode("asystole", 600, 5)]
    order = [
        (e.episode.gravest.name, e.since - ZERO) for e in summary_of(900, lambda t: {}, *episodes).gravest()
    ]
    assert order == [("asystole", 600), ("vt", 300), ("vt", 200), ("af", 400), ("vt", 100)]


def test_what_lies_outside_the_period_or_is_lost_is_said():
    lost = summary_of(7200, lambda t: {"hr": 60}, episode("vf", -5000, 9), episodes_from=ZERO + 100)
    (page,) = pages_of(summary_pdf(HEADING, lost, []))
    assert "Outside this period: Ventricular fibrillation" in page.extract_text()
    assert "The log is full" in page.extract_text() and row(page, "Episodes begun") == ["?", "0"]


def test_an_alarm_that_was_switched_off_before_the_period_is_still_named():
    changes = [
        Change(ZERO - 900, "off", "af"),
        Change(ZERO - 800, "off", "pause"),
        Change(ZERO - 5, "on", "pause"),
    ]
    offs = summary_of(60, lambda t: {}, changes=changes, alarms_off=("af", "bigeminy")).offs()
    assert [(off.name, off.since, off.still) for off in offs] == [
        ("af", ZERO - 900, True),
        ("bigeminy", None, True),
    ]


@pytest.mark.parametrize(
    "name", ["Ελένη", "<b>a</b> ) Tj", "李明", "प्रिया", "محمد", "שרה", "김민준", "W" * 80]
)
def test_a_name_in_any_script_is_text(name):
    if not name.isascii() and not (scripts.FOLDER / "noto").is_dir():
        pytest.skip("apt-get install fonts-noto-core fonts-wqy-microhei libfribidi0")
    (page,) = pages_of(strip_pdf(Heading("ECG strip", Clock(UTC), name), strip()))
    letters = "".join(letter["text"] for letter in page.chars)
    assert (name in letters or name[::-1] in letters) and names.CANNOT_DRAW not in letters
    assert bool(page.images) == names.is_shaped(name)


def test_a_name_that_no_font_has_is_said_to_be_so():
    (page,) = pages_of(strip_pdf(Heading("ECG strip", Clock(UTC), "Li \U00020bb7"), strip()))
    assert "Li [U+20BB7]" in page.extract_text() and names.CANNOT_DRAW in page.extract_text()


@pytest.mark.parametrize("mv", [0.3, 2.99, -2.49, -2.96])
def test_no_wave_that_fits_is_cut(mv):
    calm = summary_of(60, lambda t: {"hr": 60})
    for pdf in (summary_pdf(HEADING, calm, [strip(mv)]), strip_pdf(HEADING, strip(mv))):
        assert "leave the paper" not in pages_of(pdf)[0].extract_text()


def test_a_strip_that_ends_soon_after_its_alarm_says_so_whatever_its_caption():
    short = replace(strip(), caption="A long caption " * 20, alarm=ZERO + 17)
    assert "Only 3 s after the alarm" in pages_of(strip_pdf(HEADING, short))[0].extract_text()
