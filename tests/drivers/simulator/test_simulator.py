import tracemalloc
from itertools import islice

import numpy as np
import pytest

from bedside.drivers.simulator import SCENARIOS, Simulator
from tests.drivers.reading import samples_of


def rr_s(simulator, start_s, stop_s):
    return np.diff([beat.t for beat in simulator.true_beats(stop_s) if beat.t > start_s])


def peak_hz(signal, rate_hz=250):
    return np.fft.rfftfreq(len(signal), 1 / rate_hz)[np.abs(np.fft.rfft(signal - signal.mean())).argmax()]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_samples_do_not_depend_on_the_blocks(scenario):
    simulator = Simulator(scenario, rate_hz=249.89, duration_s=41.3)
    whole = samples_of(simulator, 10_000)
    assert whole.shape == (len(simulator.info.channels), 10321)
    assert np.isfinite(whole[:3]).all()
    np.testing.assert_array_equal(samples_of(simulator, 7), whole)


def test_the_seed_decides_the_signal():
    a, b, c = (samples_of(Simulator(seed=seed, duration_s=5)) for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


def test_true_values_are_where_the_waves_are():
    simulator = Simulator(rate_hz=1000, noise_mv=0, duration_s=25)
    lead = samples_of(simulator)[0]
    for beat in simulator.true_beats(24):
        p_on, p_off, on, r, end = (
            round(1000 * t) for t in (beat.p_on, beat.p_off, beat.qrs_on, beat.t, beat.t_off)
        )
        assert abs(on + lead[on:end].argmax() - r) <= 1
        assert 0.09 < lead[p_on:p_off].max() < 0.2
        assert not lead[p_off + 1 : on].any()
        assert lead[on + 8] < -0.02
        assert lead[end - 20] > 0.03
        assert abs(lead[end + 1]) < 0.001
        assert beat.qt_ms == pytest.approx(end - on, abs=1)


@pytest.mark.parametrize(
    ("scenario", "hr", "bpm"),
    [("normal", None, 72), ("normal", 15, 15), ("normal", 300, 300), ("brady", None, 44),
     ("tachy", None, 132), ("vt", None, 170), ("vt", 206, 206), ("bigeminy", None, 72)],
)  # fmt: skip
def test_rates(scenario, hr, bpm):
    assert 60 / rr_s(Simulator(scenario, hr=hr), 30, 150).mean() == pytest.approx(bpm, rel=0.01)


def test_a_pvc_is_early_wide_discordant_and_fully_compensated():
    simulator = Simulator("pvc", noise_mv=0, duration_s=62)
    samples, beats = samples_of(simulator), simulator.true_beats(60)
    places = [i for i, beat in enumerate(beats[:-1]) if beat.label == "V"]
    assert len(places) >= 7
    for before, pvc, after in (beats[i - 1 : i + 2] for i in places):
        assert pvc.t > 20 and pvc.p_on is None and pvc.qrs_off - pvc.qrs_on > 0.14
        assert pvc.t - before.t < 0.55
        assert after.t - before.t == pytest.approx(2 * 60 / 72, rel=0.05)
        assert (samples[:2, round(250 * pvc.t)] * samples[:2, round(250 * (pvc.t_off - 0.12))] < -0.3).all()


@pytest.mark.parametrize(("scenario", "low_mv", "high_mv"), [("vf", 0.25, 0.6), ("fine_vf", 0.03, 0.09)])
def test_vf_has_no_beats_and_swings_at_4_to_7_hz(scenario, low_mv, high_mv):
    simulator = Simulator(scenario, duration_s=60)
    lead = samples_of(simulator)[0, 21 * 250 :]
    assert simulator.true_beats(60)[-1].t < 20
    assert 4 < peak_hz(np.diff(lead)) < 7
    assert low_mv < lead.std() < high_mv


def test_asystole_and_pause():
    assert 19 < Simulator("asystole").true_beats(1e9)[-1].t < 20
    assert 8 < rr_s(Simulator("asystole", length_s=8), 0, 60).max() < 9.5
    intervals = rr_s(Simulator("pause"), 0, 100)
    np.testing.assert_allclose(intervals[intervals > 1], [2.8] * 3)


def test_af_is_irregular_and_has_no_p():
    simulator = Simulator("af")
    intervals = rr_s(simulator, 21, 300)
    assert 60 / intervals.mean() == pytest.approx(95, rel=0.05)
    assert 0.15 < intervals.std() / intervals.mean() < 0.3
    assert all(beat.p_on is None for beat in simulator.true_beats(60) if beat.t > 20)


def test_qt_lengthens_by_80_ms():
    beats = Simulator("long_qt").true_beats(200)
    assert {round(beat.qt_ms) for beat in beats if beat.t < 90} == {386}
    assert {round(beat.qt_ms) for beat in beats if beat.t > 150} == {466}


def test_qt_lags_a_change_of_rate_and_qtc_stays():
    beats = Simulator("rate_change").true_beats(400)
    assert {round(beat.qtc_ms) for beat in beats} == {410}
    assert next(beat for beat in beats if beat.t > 120).qt_ms > 370
    assert beats[-1].qt_ms == pytest.approx(410 * 0.6 ** (1 / 3), abs=1)


def test_lead_off_is_flagged_to_the_sample():
    off = [
        b for b in Simulator("lead_off", onset_s=8.5, length_s=3.2, duration_s=20).blocks(99) if b.lead_off
    ]
    assert (off[0].start, off[-1].stop) == (2125, 2925)
    assert all(block.lead_off == {0, 1} and np.ptp(block.samples[:2]) == 0 for block in off)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum(mains_hz):
    lead = samples_of(Simulator("hum", mains_hz=mains_hz, duration_s=10))[0]
    assert peak_hz(lead) == pytest.approx(mains_hz, abs=0.2)


def test_temperature_starts_a_block_each_second():
    readings = {b.start: b.temp_c for b in Simulator("fever", duration_s=60).blocks(77) if b.temp_c}
    assert list(readings) == list(range(0, 15000, 250))
    assert readings[0] == 36.8
    assert readings[14750] == pytest.approx(39.6, abs=0.05)


def test_the_tour_starts_soon_and_comes_round_again():
    ventricular = [beat.t for beat in Simulator("tour").true_beats(400) if beat.label == "V"]
    assert ventricular[0] < 15
    assert sum(381 <= t < 393 for t in ventricular) > 30


def test_memory_is_flat():
    blocks = Simulator("tour").blocks(250)
    next(blocks)
    tracemalloc.start()
    sum(1 for _ in islice(blocks, 400))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 400_000


@pytest.mark.parametrize(("scenario", "bpm"), [("block", 32), ("flutter", 75), ("svt", 200), ("paced", 70)])
def test_rhythms_that_the_sinus_node_does_not_lead(scenario, bpm):
    simulator = Simulator(scenario)
    assert 60 / rr_s(simulator, 22, 100).mean() == pytest.approx(bpm, rel=0.01)
    assert all(beat.p_on is None for beat in simulator.true_beats(60) if beat.t > 21)


@pytest.mark.parametrize(("scenario", "bpm", "mv"), [("standstill", 84, 0.2), ("no_capture", 70, 1.5)])
def test_waves_that_go_on_when_the_ventricles_have_stopped(scenario, bpm, mv):
    simulator = Simulator(scenario, noise_mv=0, duration_s=81)
    assert simulator.true_beats(1e9)[-1].t < 20
    above = samples_of(simulator)[0, 21 * 250 :] > mv
    assert (above[1:] & ~above[:-1]).sum() == pytest.approx(bpm, abs=1)


def test_torsades_swells_and_shrinks_at_240_a_minute():
    lead = samples_of(Simulator("torsades", duration_s=61))[0, 21 * 250 :]
    assert peak_hz(lead) == pytest.approx(4, abs=0.3)
    sizes = np.ptp(lead.reshape(-1, 100), axis=1)
    assert sizes.max() > 3 * sizes.min()
