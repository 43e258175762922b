from dataclasses import replace
from itertools import combinations

import msgspec
import numpy as np
import pytest

from bedside.appliance.offline.diagnostic_ecg import (
    STANDARD_LEADS,
    Lead,
    Marks,
    Measurements,
    cleaned,
    complete,
    corrected,
    measure,
    standard_name,
)
from bedside.errors import BedsideError
from tests.signals import simulated
from tests.twelve import twelve

FIGURES = ("hr", "rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "axis_deg")


def lead_ii(scenario, seconds=10, **options):
    return [Lead("II", simulated(scenario, seconds, **options)[0][0], 250)]


@pytest.fixture(scope="module")
def measured():
    return measure(twelve(hr=60, qtc_ms=420)[0])


def test_names_as_files_spell_them():
    names = {
        "avr": "aVR",
        "ECG Lead II": "II",
        "DIII": "III",
        "v1 (mV)": "V1",
        "ECG-V6": "V6",
        "aVL_uV": "aVL",
    }
    assert {name: standard_name(name) for name in names} == names
    assert {standard_name(name) for name in ("MLII", "-aVR", "V4R", "vx", "V7", "ECG", "")} == {None}


@pytest.mark.parametrize("pair", list(combinations(range(6), 2)))
def test_any_two_limb_leads_give_the_other_four(pair):
    truth = twelve(20, 1)[0][:6]
    found = complete([truth[i] for i in reversed(pair)])
    assert [(lead.name, lead.derived) for lead in found] == [
        (STANDARD_LEADS[i], i not in pair) for i in range(6)
    ]
    np.testing.assert_allclose([e.samples_mv for e in found], [e.samples_mv for e in truth], atol=1e-9)


def test_nothing_is_derived_across_takes_or_from_a_dead_channel():
    one, two = twelve(20, 1)[0][:2]
    retaken = [replace(lead, take=1) if lead.name == "II" else lead for lead in complete([one, two])]
    assert [lead.name for lead in complete(retaken)] == ["I", "II"]
    assert len(complete([one, replace(two, samples_mv=np.zeros(500))])) == 2


def test_other_leads_follow_and_no_name_comes_twice():
    leads = [Lead(name, np.zeros(9), 250) for name in ("ECG", "v2", "ECG", "V2", "i")]
    assert [lead.name for lead in complete(leads)] == ["I", "V2", "ECG", "ECG (2)", "V2 (2)"]


@pytest.mark.parametrize("hum_hz", [50.1, 60])
def test_cleaning_removes_offset_wander_and_hum_and_moves_nothing(hum_hz):
    pure = simulated("normal", 10, rate_hz=500, noise_mv=0)[0][0]
    t = np.arange(len(pure)) / 500
    spoilt = pure + 250 + 0.3 * np.cos(2 * np.pi * 0.1 * t) + 0.3 * np.sin(2 * np.pi * hum_hz * t)
    error = cleaned(Lead("II", spoilt, 500)).samples_mv - pure
    assert np.ptp(error[500:-500]) < 0.04
    assert np.ptp(error) < 0.15


def test_cleaning_keeps_a_gap_and_makes_no_step_of_a_new_offset():
    pure = simulated("normal", 10, noise_mv=0)[0][0]
    broken = pure + np.repeat([0, 90], 1250)
    broken[1200:1300] = np.nan
    shown = cleaned(Lead("II", broken, 250)).samples_mv
    assert np.array_equal(np.isnan(shown), np.isnan(broken))
    assert np.nanmax(np.abs(shown - pure)) < 0.2


def test_twelve_leads_at_once(measured):
    beats = twelve(hr=60, qtc_ms=420)[1]
    assert measured.rr_ms == pytest.approx(1000 * np.diff([beat.t for beat in beats]).mean(), abs=3)
    assert measured.hr == round(60_000 / measured.rr_ms)
    assert measured.qtc_ms == pytest.approx(420, abs=25)
    assert 120 < measured.pr_ms < 200
    assert 60 < measured.qrs_ms < 115
    assert measured.axis_deg == pytest.approx(45, abs=5)
    assert tuple(measured.beats) == STANDARD_LEADS
    assert [waves.t for waves in measured.beats["V5"]] == pytest.approx([beat.t for beat in beats], abs=0.03)
    assert msgspec.json.decode(msgspec.json.encode(measured), type=Measurements) == measured


@pytest.mark.parametrize("axis_deg", [-60, 0, 110])
def test_leads_taken_one_after_another_give_the_axis(axis_deg):
    leads = twelve(axis_deg, 24)[0]
    takes = [
        replace(lead, samples_mv=lead.samples_mv[i * 1700 :][:3000], take=i)
        for i, lead in enumerate(leads[:6])
    ]
    found = measure(takes)
    assert found.axis_deg == pytest.approx(axis_deg, abs=8)
    assert found.hr == pytest.approx(72, abs=3)


def test_one_lead_has_intervals_and_no_axis():
    found = measure(lead_ii("normal", 6, hr=100), qtc_formula="bazett")
    assert (found.axis_deg, found.hr) == (None, pytest.approx(100, abs=3))
    assert found.qtc_ms == pytest.approx(found.qt_ms / (found.rr_ms / 1000) ** 0.5, abs=1)


def test_ventricular_beats_stay_out_of_the_average():
    usual, mixed = measure(lead_ii("normal")), measure(lead_ii("bigeminy", 20, onset_s=0))
    assert mixed.qrs_ms == pytest.approx(usual.qrs_ms, abs=10)


def test_a_ventricular_run_counts_in_the_rate_and_not_in_the_qtc():
    usual, mixed = measure(lead_ii("normal")), measure(lead_ii("vt", 20, onset_s=10))
    assert mixed.hr > 100
    assert mixed.qtc_ms == pytest.approx(usual.qtc_ms, abs=15)


def test_fibrillating_atria_have_no_pr():
    found = measure(lead_ii("af", 20, onset_s=0))
    assert found.pr_ms is None
    assert found.hr


def test_a_standstill_counts_against_the_rate_and_a_gap_does_not():
    assert measure(lead_ii("asystole", 20, onset_s=5)).hr < 30
    (lead,) = lead_ii("normal")
    lead.samples_mv[800:1700] = np.nan
    assert measure([lead]).hr == pytest.approx(72, abs=4)


@pytest.mark.parametrize(
    "mv",
    [
        np.zeros(2500),
        np.full(2500, np.nan),
        np.full(2500, 1e300),
        np.ones(1),
        np.empty(0),
        np.random.default_rng(1).normal(0, 0.5, 2500),
        simulated("vf", 12, onset_s=0)[0][0][500:],
    ],
    ids=["flat", "gap", "huge", "one sample", "empty", "noise", "vf"],
)
def test_what_is_no_heartbeat_has_no_figures(mv):
    found = measure([Lead("II", mv, 250)])
    assert [getattr(found, name) for name in FIGURES] == [None] * len(FIGURES)


def test_corrected_marks_set_the_intervals(measured):
    found = corrected(measured, "II", Marks(None, None, 0.4, 0.51, 0.85))
    assert (found.pr_ms, found.qrs_ms, found.qt_ms, found.corrected) == (None, 110, 450, True)
    assert found.qtc_ms == round(450 / (measured.rr_ms / 1000) ** (1 / 3))
    assert found.averages["II"].marks.t_off == 0.85


@pytest.mark.parametrize("qrs_off", [0.3, 0.4, 9, float("nan")])
def test_marks_out_of_order_are_refused(measured, qrs_off):
    with pytest.raises(BedsideError, match="in this order"):
        corrected(measured, "II", Marks(qrs_on=0.4, qrs_off=qrs_off))


def test_too_much_is_refused():
    with pytest.raises(BedsideError, match="at most 60 s"):
        measure([Lead("II", np.zeros(16_000), 250)])
    with pytest.raises(BedsideError, match="at most 16 leads"):
        measure([Lead("ECG", np.zeros(9), 250)] * 17)
