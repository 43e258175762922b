import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bedside.appliance.dsp.compression import CODECS, LOSSLESS, Digitised, decode, digitise, encode
from bedside.appliance.dsp.turning_point import TurningPoint
from bedside.appliance.offline.signal_tools.compression import compare_coders
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.counts import Scale
from bedside.drivers.files import open_file
from bedside.errors import BedsideError
from tests.signals import simulated


def whole_numbers(counts):
    return Digitised(250, Scale(200), np.array(counts, np.int64), np.zeros((0, 2), np.int64))


@pytest.fixture(scope="module")
def ecg():
    mv, beats = simulated(seconds=20, rate_hz=360)
    return np.rint(mv * 200) / 200, [beat.t for beat in beats]


@settings(max_examples=60)
@given(st.lists(st.integers(-(2**40), 2**40) | st.integers(-40, 40), min_size=1, max_size=80))
def test_any_numbers_come_back(counts):
    for codec in CODECS:
        back = decode(encode(whole_numbers(counts), codec)).counts.tolist()
        assert back == counts if codec in LOSSLESS else len(back) == len(counts)


@pytest.mark.parametrize("length", [2049, 3000, 40_001])
@pytest.mark.parametrize("kind", ["walk", "24-bit noise", "flat", "spikes"])
def test_long_signals_come_back_exactly(length, kind):
    rng = np.random.default_rng(length)
    counts = {
        "walk": rng.integers(-9, 10, length).cumsum(),
        "24-bit noise": rng.integers(-(2**23), 2**23, length),
        "flat": np.full(length, -7),
        "spikes": (rng.random(length) < 0.01) * 2**31,
    }[kind]
    for codec in LOSSLESS:
        assert np.array_equal(decode(encode(whole_numbers(counts), codec)).counts, counts)


@pytest.mark.parametrize("codec", CODECS)
def test_gaps_and_the_scale_travel_in_the_bytes(ecg, codec):
    mv = ecg[0][0] + 0.0012
    mv[:5] = mv[900:1300] = mv[-1] = np.nan
    back = decode(encode(digitise(mv, 360), codec))
    assert back.rate_hz == 360
    np.testing.assert_allclose(back.samples_mv(), mv, atol=1e-9 if codec in LOSSLESS else 0.3)


def test_the_turning_point_is_the_monitors(ecg):
    mv = ecg[0][0]
    back = decode(encode(digitise(mv, 360), "turning_point")).samples_mv()
    np.testing.assert_allclose(back[1::2], TurningPoint()(mv.tolist()))


def test_aztec_draws_plateaus_and_slopes():
    counts = [0, 1, 0, -1, 0, 0, 30, 60, 90, 60, 30, 5, 6, 4, 5]
    back = decode(encode(whole_numbers(counts), "aztec", tolerance_mv=0.02)).counts
    assert back.tolist() == [0] * 6 + [30, 60, 90, 60, 30] + [5] * 4


def test_the_comparison(ecg):
    mv, beats_s = ecg
    trials = {trial.method: trial for trial in compare_coders(mv, 360, beats_s, bits=11).trials}
    for codec, trial in trials.items():
        size = sum(len(encode(digitise(lead, 360), codec)) for lead in mv)
        assert trial.ratio == pytest.approx(mv.size * 11 / 8 / size)
        assert trial.exact == (codec in LOSSLESS) == (trial.prd_percent == 0)
    assert trials["aztec"].ratio > trials["cortes"].ratio > trials["turning_point"].ratio
    assert trials["aztec"].prd_percent > trials["cortes"].prd_percent
    assert trials["lpc"].ratio > trials["delta"].ratio > 2
    assert trials["turning_point"].r_error_uv < 1 < trials["decimation"].r_error_uv
    moved = compare_coders(mv + 5, 360, bits=11).trials[1]
    assert moved.prd_percent == pytest.approx(trials["decimation"].prd_percent, rel=0.01)


def test_a_flat_lead_has_no_prd_and_an_empty_one_counts_for_nothing():
    trial = compare_coders(np.array([np.full(900, 0.3), np.full(900, np.nan)]), 250, [1.0]).trials[-1]
    assert (trial.exact, trial.prd_percent, trial.r_error_uv) == (True, None, None)
    assert trial.bits_per_sample == 8 * trial.bytes / 900


def test_bad_bytes_are_refused():
    data = encode(whole_numbers(range(100)), "lpc")
    with pytest.raises(BedsideError, match="cut short"):
        decode(data[:-3])
    with pytest.raises(BedsideError, match="newer"):
        decode(b"\x02" + data[1:])


def test_prediction_beats_flac_on_a_real_record(recordings):
    import io

    import soundfile

    lead = digitise(WholeSignal.read(open_file(recordings / "mitdb/101")).samples[0, :100_000], 360)
    soundfile.write(flac := io.BytesIO(), lead.counts.astype(np.int16), 360, format="FLAC")
    assert len(encode(lead, "lpc")) < 0.93 * len(flac.getvalue())
