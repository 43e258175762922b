import numpy as np
import pytest
import wfdb

from bedside.appliance.offline.fetal import separate_fetal
from bedside.errors import BedsideError
from tests.pregnancy import abdomen, f1, heart, rhythm


def assert_both(result, mother, child):
    assert f1(mother, result.maternal_beats) > 96
    assert f1(child, result.fetal_beats) > 96
    assert result.maternal_hr == pytest.approx(60 / np.diff(mother).mean(), abs=1.5)
    assert result.fetal_hr == pytest.approx(60 / np.diff(child).mean(), abs=1.5)


def assert_no_child(result):
    assert (len(result.fetal_beats), result.fetal_hr, result.confidence) == (0, None, 0)
    assert np.isnan(result.fetal_ecg).all()


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"leads": 2},
        {"leads": 12, "seconds": 8},
        {"rate_hz": 128},
        {"rate_hz": 1024},
        {"size": 0.05},
        {"size": 2.0},
        {"child_bpm": 60, "mother_bpm": 85},
        {"child_bpm": 250},
        {"child_bpm": 115, "mother_bpm": 140},
    ],
    ids=str,
)
def test_both_hearts_are_found(case):
    mv, mother, child = abdomen(**case)
    result = separate_fetal(mv, case.get("rate_hz", 250))
    assert_both(result, mother, child)
    assert 0.7 < result.confidence <= 1


def test_the_result_repeats_in_any_unit_and_the_signals_peak_at_their_beats():
    mv, _, child = abdomen()
    result, scaled = separate_fetal(mv, 250), separate_fetal(mv * 4096 + 1e5, 250)
    assert scaled.fetal_beats == pytest.approx(result.fetal_beats)
    assert np.median(result.fetal_ecg[np.rint(child * 250).astype(int)]) > 3 * result.fetal_ecg.std()


@pytest.mark.parametrize("fault", ["hum", "dead", "missing", "saturated", "noisy", "dropped"])
def test_faults_of_the_leads_are_borne(fault):
    mv, mother, child = abdomen()
    rng, times = np.random.default_rng(0), np.arange(mv.shape[1]) / 250
    if fault == "hum":
        mv += np.sin(2 * np.pi * 50.1 * times + np.arange(4)[:, None]) + 3 * np.sin(2 * times)
    elif fault == "dropped":
        mv[rng.random(mv.shape) < 0.005] = np.nan
    elif fault == "saturated":
        mv[1, 1000:2000] = 30
    else:
        mv[1] = {"dead": 0.3, "missing": np.nan, "noisy": rng.normal(0, 5, len(times))}[fault]
    assert_both(separate_fetal(mv, 250), mother, child)


@pytest.mark.parametrize("lost", ["every lead", "the child"])
def test_no_beats_are_made_up_where_the_signal_is_lost(lost):
    mv, _, child = abdomen(seconds=30)
    mv[:, 2500:4500] = np.nan if lost == "every lead" else abdomen(seconds=30, size=0)[0][:, 2500:4500]
    result = separate_fetal(mv, 250)
    assert not any(10.5 < t < 17.5 for t in result.fetal_beats)
    assert f1(child[(child < 10) | (child > 18)], result.fetal_beats) > 95
    assert result.fetal_hr == pytest.approx(141, abs=2)
    assert 0.55 < result.confidence < 0.75


def test_a_long_recording_is_joined_without_a_seam():
    mv, mother, child = abdomen(seconds=95, rate_hz=200, leads=2)
    result = separate_fetal(mv, 200)
    assert_both(result, mother, child)
    assert result.fetal_rates == pytest.approx(141, rel=0.1)


@pytest.mark.parametrize("bpm", [60, 110, 145, 180])
def test_a_mother_alone_is_not_taken_for_a_child(bpm):
    result = separate_fetal(abdomen(mother_bpm=bpm, size=0)[0], 250)
    assert_no_child(result)
    assert result.maternal_hr == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("places", [(0.5,), (0.25, 0.75)])
def test_narrow_waves_that_keep_the_mothers_time_are_not_a_child(places):
    mv, mother, _ = abdomen(mother_bpm=70, size=0)
    cycles = (np.arange(len(mother) - 1)[:, None] + places).ravel()
    echoes = np.interp(cycles, np.arange(len(mother)), mother)
    assert_no_child(separate_fetal(mv + 0.15 * heart(echoes, 15, 250, 0.45, 4), 250))


def test_broad_waves_with_their_own_time_are_not_a_child():
    """As the P waves of heart block are."""
    mv = abdomen(mother_bpm=45, size=0)[0] + 0.2 * heart(rhythm(110, 15, 2), 15, 250, 2, 4)
    assert_no_child(separate_fetal(mv, 250))


@pytest.mark.parametrize("kind", ["noise", "flat", "missing", "hum", "one spike"])
def test_leads_without_a_heart_give_no_rate(kind):
    mv = {
        "noise": np.random.default_rng(0).normal(size=(4, 3000)),
        "flat": np.ones((4, 3000)),
        "missing": np.full((4, 3000), np.nan),
        "hum": np.sin(2 * np.pi * 50 / 250 * np.arange(3000) + np.arange(4)[:, None]),
        "one spike": np.eye(4, 3000, 1000),
    }[kind]
    result = separate_fetal(mv, 250)
    assert_no_child(result)
    assert result.maternal_hr is None


@pytest.mark.parametrize(
    ("shape", "rate_hz", "cause"),
    [
        ((1, 5000), 250, "too few channels"),
        ((33, 5000), 250, "too many"),
        ((4, 1999), 250, "7.9 s is too short"),
        ((4, 5000), 100, "100 Hz is outside"),
    ],
)
def test_what_cannot_be_separated_is_refused(shape, rate_hz, cause):
    with pytest.raises(BedsideError, match=cause):
        separate_fetal(np.zeros(shape), rate_hz)


@pytest.mark.parametrize("name", ["a01", "a27", "a29"])
def test_real_fetal_beats_are_found(recordings, name):
    path = str(recordings / "fetal" / name)
    result = separate_fetal(wfdb.rdrecord(path).p_signal.T, 1000)
    assert f1(wfdb.rdann(path, "fqrs").sample / 1000, result.fetal_beats) > 95


def test_a_real_adult_has_no_child(recordings):
    result = separate_fetal(wfdb.rdrecord(str(recordings / "misc" / "s0010_re")).p_signal.T, 1000)
    assert_no_child(result)
    assert result.maternal_hr == pytest.approx(82, abs=2)
