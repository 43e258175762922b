"""The rhythm from simulated signals, and the other findings from averaged beats of known shapes."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from bedside.appliance.offline.diagnostic_ecg import (
    STANDARD_LEADS,
    Average,
    Lead,
    Marks,
    Measurements,
    Rhythm,
    Subject,
    corrected,
    interpret,
    measure,
)
from bedside.appliance.options import Options
from tests.twelve import twelve

T = np.arange(320) / 250
NARROW, BROAD_R, DEEP_S = [0, -0.05, 1, -0.2, 0], [0, 0.6, 0.8, 0.9, 0], [0, 0.1, -1.5, -1, 0]
LATE_R, BROAD_S = [0, 0.2, -0.3, 1, 0], [0, 1, -0.2, -0.3, 0]
ANYONE, ADULT = Subject(), Options()


def codes(found, subject=ANYONE, options=ADULT):
    return [finding.code for finding in interpret(found, subject, options).findings]


def ecg(pr_ms=160, qrs_ms=90, qt_ms=400, shapes=None, st_mv=None, leads=STANDARD_LEADS, kind="sinus"):
    """At 60 a minute. A shape is the QRS's height at five even steps."""
    marks = Marks(0.4 - pr_ms / 1000, 0.38, 0.4, 0.4 + qrs_ms / 1000, 0.4 + qt_ms / 1000)
    averages = {}
    for name in leads:
        st = (st_mv or {}).get(name, 0)
        heights = [*(shapes or {}).get(name, NARROW)[:-1], st, st, 0]
        times = [*np.linspace(marks.qrs_on, marks.qrs_off, 5), marks.qrs_off + 0.12, marks.t_off]
        averages[name] = Average(tuple(np.interp(T, times, heights)), 250, 10, marks)
    found = Measurements(60, 1000, beats=dict.fromkeys(leads, ()), averages=averages, rhythm=Rhythm(kind, 10))
    return changed(corrected(found, leads[0], marks), axis_deg=45, corrected=False)


@pytest.mark.parametrize(
    ("scenario", "options", "expected"),
    [
        ("normal", {}, ["sinus"]),
        ("brady", {}, ["sinus", "bradycardia"]),
        ("normal", {"qtc_ms": 520}, ["sinus", "long_qt"]),
        ("bigeminy", {}, ["sinus", "pvc"]),
        ("af", {"hr": 85}, ["af"]),
        ("vt", {}, ["wide_tachycardia"]),
    ],
)
def test_rhythms(scenario, options, expected):
    found = measure(twelve(scenario=scenario, rate_hz=250, onset_s=0, **options)[0])
    assert codes(found)[: len(expected)] == expected
    assert (found.pr_ms is not None) == ("sinus" in expected)


def test_an_arrest_is_never_a_rhythm():
    leads = twelve(seconds=14, scenario="vf", rate_hz=250, onset_s=0)[0]
    assert codes(measure([replace(lead, samples_mv=lead.samples_mv[500:]) for lead in leads])) == ["vf"]
    (flat,) = interpret(measure([Lead("II", np.zeros(2500), 250)])).findings
    assert "check the patient" in flat.text
    stated = codes(measure(twelve(seconds=12, scenario="asystole", rate_hz=250, onset_s=6)[0]))
    assert (stated[0], "pause" in stated) == ("asystole", True)


def without_p(hr, added_mv):
    """Regular beats whose P waves are cut out, over other atrial waves."""
    leads, beats = twelve(seconds=20, rate_hz=250, hr=hr, noise_mv=0)
    start = round(beats[2].qrs_on * 250) - 2
    period = round(250 * 60 / hr)
    for lead in leads:
        beat = np.zeros(period)
        beat[:130] = (lead.samples_mv[start : start + 130] - lead.samples_mv[start]) * np.interp(
            range(130), [115, 130], [1, 0]
        )
        yield replace(lead, samples_mv=np.resize(np.roll(beat, 50), 5000) + added_mv(np.arange(5000) / 250))


def test_p_waves_that_are_not_conducted_are_neither_sinus_rhythm_nor_fibrillation():
    found = measure(without_p(38, lambda t: 0.12 * np.exp(-(((t % 0.73 - 0.3) / 0.03) ** 2))))
    assert found.pr_ms is None
    assert "complete heart block" in interpret(found).findings[0].text
    assert codes(found)[0] == "av_block"


@pytest.mark.parametrize("p_waves_a_beat", [1, 2, 3])
def test_p_waves_in_step_with_a_slow_rhythm_are_sinus_only_if_each_is_conducted(p_waves_a_beat):
    step_s = 1.8 / p_waves_a_beat
    found = measure(without_p(60 / 1.8, lambda t: 0.12 * np.exp(-(((t % step_s - 0.09) / 0.03) ** 2))))
    assert codes(found)[0] == ("sinus" if p_waves_a_beat == 1 else "av_block")


def test_a_left_block_needs_a_wider_qrs_in_a_man():
    found = ecg(qrs_ms=135, shapes={"V1": DEEP_S, "I": BROAD_R, "V6": BROAD_R})
    assert [codes(found, Subject(60, sex))[1] for sex in ("female", "male")] == ["lbbb", "wide_qrs"]


def test_flutter_waves_give_no_pr():
    found = measure(without_p(75, lambda t: 0.1 * np.sin(10 * np.pi * t) + 0.03 * np.sin(20 * np.pi * t)))
    assert (codes(found)[0], found.rhythm.atrial_rate, found.pr_ms) == ("flutter", 300, None)


def test_pacing_pulses():
    leads, beats = twelve()
    for lead in leads:
        lead.samples_mv[[round((beat.qrs_on - 0.03) * 500) for beat in beats]] += 0.4
    assert codes(measure(leads))[0] == "paced"


@pytest.mark.parametrize(
    ("measured", "expected"),
    [
        ({"pr_ms": 200, "qrs_ms": 119, "qt_ms": 460}, []),
        ({"pr_ms": 201}, ["av_block_1"]),
        ({"pr_ms": 119}, ["short_pr"]),
        ({"qt_ms": 461}, ["long_qt"]),
        ({"qrs_ms": 120, "shapes": {"V1": LATE_R, "I": BROAD_S, "V6": BROAD_S}}, ["rbbb"]),
        ({"qrs_ms": 110, "shapes": {"V1": LATE_R, "I": BROAD_S, "V6": BROAD_S}}, []),
        ({"qrs_ms": 150, "qt_ms": 500, "shapes": {"V1": DEEP_S, "I": BROAD_R, "V6": BROAD_R}}, ["lbbb"]),
        ({"qrs_ms": 150, "shapes": {"V1": DEEP_S, "I": BROAD_R, "V6": DEEP_S}}, ["wide_qrs"]),
        ({"qrs_ms": 150, "shapes": {"V1": DEEP_S, "I": BROAD_R}, "kind": "undetermined"}, ["wide_qrs"]),
        ({"qrs_ms": 150, "leads": ["II"]}, ["wide_qrs"]),
        ({"st_mv": {"II": 0.1, "aVF": 0.12}}, ["st_elevation"]),
        ({"st_mv": {"II": 0.3, "V5": 0.3}}, []),
        ({"st_mv": {"II": 0.2}, "leads": ["II"]}, ["st_elevation"]),
        ({"st_mv": {"V5": -0.06, "V6": -0.08}}, ["st_depression"]),
    ],
    ids=str,
)
def test_criteria(measured, expected):
    assert codes(ecg(**measured))[1:] == expected


def test_st_in_v2_and_v3_is_judged_by_sex_and_age():
    subjects = (Subject(60, "female"), Subject(60, "male"), Subject(30, "male"))
    for mv, expected in ((0.17, [True, False, False]), (0.22, [True, True, False])):
        assert [
            "st_elevation" in codes(ecg(st_mv={"V2": mv, "V3": mv}), each) for each in subjects
        ] == expected


def test_under_a_left_block_only_concordant_or_excessive_st_counts():
    shapes = dict.fromkeys(("V1", "V2", "V3"), DEEP_S) | dict.fromkeys(("I", "V5", "V6"), BROAD_R)
    for st_mv, stated in (
        ({"V2": 0.3, "V3": 0.3}, False),
        ({"V2": 0.5, "V3": 0.5}, True),
        ({"V5": 0.1, "V6": 0.1}, True),
    ):
        assert ("st_elevation" in codes(ecg(qrs_ms=150, shapes=shapes, st_mv=st_mv))) == stated


def test_a_child_or_a_pacemaker_gets_no_block():
    found = ecg(pr_ms=230, qrs_ms=150, shapes={"V1": DEEP_S, "I": BROAD_R, "V6": BROAD_R})
    assert codes(found, Subject(9)) == codes(found, options=Options(patient="neonatal")) == ["sinus"]
    assert codes(found, options=Options(paced=True)) == ["sinus", "wide_qrs"]


def test_each_finding_has_its_value_and_nothing_says_that_all_is_well():
    said = interpret(ecg(pr_ms=240, qt_ms=520, st_mv={"II": 0.2, "III": 0.25}))
    assert [finding.value for finding in said.findings] == [60, 0.25, 240, 520]
    assert all(f"{f.value:g}" in f.text and f.text.endswith("(unconfirmed)") for f in said.findings)
    quiet = interpret(ecg(leads=["I"]))
    words = " ".join([quiet.findings[0].text, *quiet.notes])
    assert "only I," in words
    assert "cannot exclude an infarct" in words
    assert "normal" not in words.lower()
