"""What breaks ECG programs, and what a monitor must not mistake for a heart."""

import numpy as np
import pytest
from scipy import signal

from bedside.appliance.events import Trace, Vitals
from bedside.appliance.monitor import Monitor
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block
from tests.signals import Seen, info_for, simulated, watch, watch_source

LETHAL = {"asystole", "vf", "vt", "extreme_brady", "extreme_tachy"}


def missed(seen, truth, start=0):
    return [beat.t for beat in truth if beat.t > start and np.abs(seen.beat_times - beat.t).min() > 0.05]


def thrash(seconds, seed=0):
    return 4 * signal.lfilter(
        *signal.butter(2, 25, fs=250), np.random.default_rng(seed).normal(size=seconds * 250)
    )


@pytest.mark.parametrize("level", [0, 1e-9, 1, -800, 1e5, 1e300, np.inf, np.nan])
@pytest.mark.parametrize("rate_hz", [250, 360])
def test_a_constant_gives_no_beats_and_an_alarm(level, rate_hz):
    seen = watch(np.full(12 * rate_hz, level), rate_hz)
    assert len(seen.beat_times) == 0
    assert set(seen.rates()) == {None}
    assert seen.raised["no_signal"] < 8


@pytest.mark.parametrize("rate_hz", [125, 250, 500])
@pytest.mark.parametrize("hz", [50, 59.9])
def test_hum_ten_times_the_ecg(rate_hz, hz):
    mv, truth = simulated(rate_hz=rate_hz)
    hum = 10 * np.ptp(mv[0]) * np.sin(2 * np.pi * hz * np.arange(mv.shape[1]) / rate_hz)
    seen = watch(mv[0] + hum, rate_hz)
    assert not missed(seen, truth, 3)
    assert seen.rates(15) == pytest.approx([72] * 16, abs=2)
    assert not seen.raised


@pytest.mark.parametrize("samples", [5, 50, 250, 5000])
def test_detection_is_back_within_3_s_of_a_10_mv_artefact(samples):
    mv, truth = simulated()
    mv[0, 2600 : 2600 + samples] += 10
    seen = watch(mv[0])
    assert not missed(seen, truth, 13.4 + (samples == 250))
    assert not LETHAL & seen.raised.keys()


@pytest.mark.parametrize("factor", [0.2, 5])
def test_detection_is_back_within_3_s_of_a_change_in_size(factor):
    mv, truth = simulated(seconds=40)
    mv[0, 2600:] *= factor
    seen = watch(mv[0])
    assert not missed(seen, truth, 13.4)
    assert len(seen.beat_times) <= len(truth)
    assert not seen.raised


def test_invalid_samples_are_a_gap_and_poison_nothing():
    mv, truth = simulated(seconds=40)
    mv[0, 2500:4000], mv[0, 6000], mv[0, 7000] = np.nan, np.inf, np.nan
    seen = watch(mv[0])
    assert all(9.9 < t < 16.3 for t in missed(seen, truth))
    assert set(seen.rates(11, 16)) == {None}
    assert seen.raised.keys() == {"no_signal"}
    assert seen.raised["no_signal"] <= 13
    assert seen.changes("cleared")["no_signal"] < 18
    assert seen.rates(19) == pytest.approx([72] * 22, abs=3)
    assert seen.vitals(40).qt_ms == pytest.approx(truth[-1].qt_ms, abs=12)
    gaps = np.isnan(np.concatenate([trace.points for trace in seen.of(Trace)]))
    assert gaps[1250:2000].all()
    assert gaps.sum() <= 752


def test_a_jump_in_the_sample_index_is_the_same_gap():
    mv, _ = simulated()
    monitor = Monitor(info_for(mv, 250))
    jumped = Seen(monitor.feed(Block(0, mv[:, :2500])) + monitor.feed(Block(4000, mv[:, 4000:])))
    mv[:, 2500:4000] = np.nan
    assert jumped.of(Vitals) == watch(mv).of(Vitals)


def test_a_lead_that_comes_off_blanks_every_number():
    seen = watch_source(Simulator("lead_off", duration_s=45, onset_s=15, length_s=15))
    assert seen.vitals(15).hr == pytest.approx(72, abs=2)
    assert {(v.hr, v.qt_ms, v.qtc_ms) for v in seen.of(Vitals) if 16 <= v.t <= 30} == {(None, None, None)}
    assert seen.raised.keys() == {"lead_off"}
    assert seen.raised["lead_off"] < 16.5
    assert seen.vitals(35).hr == pytest.approx(72, abs=4)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("trouble", ["noise", "dead", "rail", "gap"])
def test_one_bad_lead_does_not_spoil_the_other(lead, trouble):
    mv, truth = simulated(seconds=40)
    mv[lead, 2500:] = {"noise": thrash(30), "dead": 0, "rail": 5, "gap": np.nan}[trouble]
    seen = watch(mv)
    assert not missed(seen, truth)
    assert set(seen.labels) == {"N"}
    assert seen.raised.keys() == {"lead_fault"}
    assert seen.vitals(40).quality[lead] != "good"
    assert seen.vitals(40).qt_ms == pytest.approx(truth[-1].qt_ms, abs=15)


@pytest.mark.parametrize("trouble", ["noise", "rail", "one dead, one noisy"])
def test_lasting_trouble_in_every_lead_is_a_technical_alarm_and_no_emergency(trouble):
    mv, _ = simulated(seconds=40)
    mv[:, 2500:] = {"noise": [thrash(30), thrash(30, 1)], "rail": 5}.get(
        trouble, [thrash(30), np.zeros(7500)]
    )
    if trouble == "one dead, one noisy":
        mv[1, 1000:] = 0
    seen = watch(mv)
    assert not LETHAL & seen.raised.keys()
    assert seen.raised["noise"] < 25
    assert set(seen.rates(20)) == {None}


def test_noise_cannot_hide_asystole_for_longer_than_it_lasts():
    mv, _ = simulated("asystole", onset_s=10)
    mv[0, 3000:3250] = np.nan
    assert 14 < watch(mv[0]).raised["asystole"] < 16


def test_an_amplifier_recovering_from_a_jolt_is_not_asystole():
    mv, _ = simulated()
    mv[0, 2500:3900] = 3 * np.exp(-np.arange(1400) / 250) + np.random.default_rng(0).normal(0, 0.004, 1400)
    assert "asystole" not in watch(mv[0]).raised
