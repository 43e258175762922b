import numpy as np
import pytest

from bedside.appliance.offline.hrv import hrv_of, measure_hrv
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.simulator import Simulator
from bedside.errors import BedsideError


def beat_times(seconds, lf_ms=40, hf_ms=25, jitter_ms=0):
    rng, times = np.random.default_rng(3), [0.0]
    while (t := times[-1]) < seconds:
        swing = lf_ms * np.sin(2 * np.pi * 0.1 * t) + hf_ms * np.sin(2 * np.pi * 0.25 * t)
        times.append(t + (800 + swing + rng.normal(0, jitter_ms)) / 1000)
    return np.array(times)


def sinus(times, gaps_s=()):
    return measure_hrv(times, "N" * len(times), gaps_s)


@pytest.mark.parametrize("ectopic", [(), (50, 200, 203, 410)])
def test_it_agrees_with_neurokit2(ectopic):
    neurokit = pytest.importorskip("neurokit2", reason="pip install neurokit2")
    times = beat_times(600, jitter_ms=15)
    hrv = measure_hrv(times, ["V" if i in ectopic else "N" for i in range(len(times))])
    assert hrv.left_out == 2 * len(ectopic)
    same = {"RRI": np.array(hrv.rr_ms)[hrv.normal], "RRI_Time": np.array(hrv.t)[hrv.normal]}
    theirs = neurokit.hrv_time(same).iloc[0]
    assert [hrv.mean_nn_ms, hrv.sdnn_ms, hrv.rmssd_ms, hrv.pnn50_percent] == pytest.approx(
        [theirs[f"HRV_{name}"] for name in ("MeanNN", "SDNN", "RMSSD", "pNN50")], rel=1e-9
    )
    assert hrv.sd1_ms == pytest.approx(theirs["HRV_SDSD"] / np.sqrt(2), rel=1e-9)
    assert hrv.sd2_ms == pytest.approx(np.sqrt(2 * theirs["HRV_SDNN"] ** 2 - hrv.sd1_ms**2), rel=0.01)
    bands = neurokit.hrv_frequency(same, normalize=False).iloc[0]
    assert [hrv.lf_ms2, hrv.hf_ms2] == pytest.approx([bands["HRV_LF"], bands["HRV_HF"]], rel=0.05)


def test_a_sine_has_half_its_amplitude_squared():
    hrv = sinus(beat_times(300))
    assert [hrv.lf_ms2, hrv.hf_ms2, hrv.lf_hf] == pytest.approx([800, 312.5, 2.56], rel=0.03)


def test_missed_extra_and_unlabelled_early_beats_and_gaps_change_nothing():
    times = beat_times(600, 20, 10)
    true, spoilt = sinus(times), times.copy()
    spoilt[300:] -= 0.2
    spoilt = np.r_[np.delete(spoilt, [100, *range(500, 540)]), times[200] + 0.4]
    hrv = sinus(spoilt, [(times[50] + 0.1, times[50] + 0.2)])
    assert hrv.left_out == 1 + 1 + 2 + 2 + 1
    assert not hrv.normal[50]
    for name in ("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2"):
        assert getattr(hrv, name) == pytest.approx(getattr(true, name), rel=0.06)


def test_deep_breathing_is_not_taken_for_ectopy():
    assert sinus(beat_times(200, lf_ms=60, hf_ms=160)).left_out == 0


def test_what_a_short_or_steady_recording_cannot_give_is_none():
    assert (sinus(beat_times(30)).hf_ms2, sinus(beat_times(90)).lf_ms2) == (None, None)
    assert sinus(beat_times(90)).hf_ms2 == pytest.approx(312, rel=0.05)
    assert "two minutes" in sinus(beat_times(90)).notes[0]
    assert sinus(np.arange(300.0)).lf_hf is None
    assert measure_hrv(np.arange(60.0), "NNV" * 20).rmssd_ms is None
    for count in (0, 1, 10):
        with pytest.raises(BedsideError, match="too few"):
            sinus(np.arange(count))


def test_from_a_signal_with_ectopic_beats_and_a_lead_off():
    source = Simulator("pvc", duration_s=70, length_s=20)
    signal, true = WholeSignal.read(source), source.true_beats(70)
    signal.samples[:, 50 * 250 : 55 * 250] = np.nan
    hrv, wanted = (
        hrv_of(signal.analyse()),
        measure_hrv([b.t for b in true], [b.label for b in true], [(50, 55)]),
    )
    assert [hrv.sdnn_ms, hrv.rmssd_ms] == pytest.approx([wanted.sdnn_ms, wanted.rmssd_ms], abs=1.5)


def test_atrial_fibrillation_has_no_hrv():
    with pytest.raises(BedsideError, match="atrial fibrillation"):
        hrv_of(WholeSignal.read(Simulator("af", duration_s=60, onset_s=0)).analyse())
