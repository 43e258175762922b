import subprocess
import sys

import msgspec
import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bedside.appliance.dsp.spectra import (
    CWT_WAVELETS,
    DWT_WAVELETS,
    STFT_WINDOWS,
    Centring,
    Cwt,
    Dwt,
    Method,
    Stft,
)
from bedside.errors import BedsideError
from bedside.ui.plots.colour_scale import GAP, PALETTE, TICKS_MV, shades

RATE_HZ = 500
NOISE = np.random.default_rng(1).normal(size=1500)
LIVE = st.one_of(
    st.builds(Stft, st.sampled_from(STFT_WINDOWS), st.integers(16, 200), st.integers(1, 16)),
    st.builds(Dwt, st.sampled_from(DWT_WAVELETS), st.sampled_from([4, 32, 64])),
)


def sine(hz, mv, seconds=8, rate_hz=RATE_HZ):
    return mv * np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz + 0.3)


@given(LIVE, st.lists(st.integers(0, len(NOISE)), max_size=40), st.integers(0, len(NOISE)))
def test_streamed_equals_offline_however_the_blocks_are_cut(choice, cuts, gap):
    mv = NOISE.copy()
    mv[gap : gap + 7] = np.nan
    stream, whole = choice.stream(RATE_HZ, 3), choice.of(mv, RATE_HZ, 3)
    parts = [stream.feed(block) for block in np.split(mv, sorted(cuts))]
    streamed = np.hstack([part.amplitudes_mv for part in parts])
    count = streamed.shape[1]
    assert count >= 0.3 * whole.amplitudes_mv.shape[1]
    np.testing.assert_allclose(streamed, whole.amplitudes_mv[:, :count], atol=1e-12)
    np.testing.assert_allclose(np.concatenate([part.times_s for part in parts]), whole.times_s[:count])


@pytest.mark.parametrize("window", STFT_WINDOWS)
def test_the_stft_agrees_with_scipy(window):
    ours = Stft(window, 64, 8).of(NOISE, RATE_HZ)
    name = "boxcar" if window == "rectangular" else window
    hz, times, theirs = signal.spectrogram(NOISE, RATE_HZ, name, 64, 56, scaling="spectrum", mode="magnitude")
    np.testing.assert_allclose(ours.amplitudes_mv[1:-1], 2 * theirs[1:-1], atol=1e-9)
    np.testing.assert_allclose(ours.centres_hz, hz)
    np.testing.assert_allclose(ours.times_s, times, atol=0.51 / RATE_HZ)


@pytest.mark.parametrize("wavelet", DWT_WAVELETS)
def test_the_dwt_has_the_coefficients_of_pywavelets(wavelet):
    rows = Dwt(wavelet, 32).of(NOISE, RATE_HZ).amplitudes_mv
    for row, theirs in zip(rows, pywt.wavedec(NOISE, wavelet, "zero", 5), strict=True):
        known = row[~np.isnan(row)]
        ours = known[np.r_[True, np.diff(known) != 0]]
        stretches = np.lib.stride_tricks.sliding_window_view(np.abs(theirs), len(ours))
        assert len(ours) > 20
        assert np.ptp(stretches / ours, axis=1).min() < 1e-6


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize(
    ("choice", "share"),
    [
        *((Stft(window, length, 4), 8 / 64) for window in STFT_WINDOWS for length in (64, 256)),
        *((Dwt("db4", 64), 0.72 / 2**level) for level in (2, 3, 4, 5)),
        *((Cwt(wavelet), share) for wavelet in CWT_WAVELETS for share in (0.008, 0.064)),
    ],
)
def test_a_sine_reads_its_amplitude_at_its_frequency(choice, share, rate_hz):
    hz = share * rate_hz
    picture = choice.of(sine(hz, 0.3, rate_hz=rate_hz), rate_hz)
    rows = np.nan_to_num(picture.amplitudes_mv).max(axis=1)
    assert rows.max() == pytest.approx(0.3, rel=0.04)
    assert picture.edges_hz[rows.argmax()] <= hz <= picture.edges_hz[rows.argmax() + 1]
    assert int(picture.height_of(hz) * len(rows)) == rows.argmax()


@pytest.mark.parametrize("choice", [Stft(shift=1), Dwt("sym8", 8), Dwt("db4", 8), Cwt(low_hz=8)])
def test_a_spike_is_drawn_at_its_own_time_in_every_row(choice):
    centres = []
    for at in range(2000, 2008):
        picture = choice.of(np.eye(1, 4000, at)[0], RATE_HZ, 10)
        power = np.nan_to_num(picture.amplitudes_mv[2:]) ** 2
        centres.append((power @ (picture.times_s - 10 - at / RATE_HZ), power.sum(axis=1)))
    moments, weights = np.sum(centres, axis=0)
    assert np.abs(moments / weights).max() < 1.01 / RATE_HZ


@pytest.mark.parametrize("choice", [Stft(), Dwt(), Cwt(low_hz=4)])
@pytest.mark.parametrize("lost", [np.nan, np.inf])
def test_a_gap_is_unknown_and_the_rest_is_untouched(choice, lost):
    mv = sine(20, 1)
    whole = choice.of(mv, RATE_HZ)
    mv[2000:2100] = lost
    broken = choice.of(mv, RATE_HZ)
    inside, far = np.abs(broken.times_s - 4.1) < 0.09, np.abs(broken.times_s - 4.1) > 1.5
    assert np.isnan(broken.amplitudes_mv[:, inside]).all()
    np.testing.assert_allclose(broken.amplitudes_mv[:, far], whole.amplitudes_mv[:, far], atol=1e-3)


@pytest.mark.parametrize("choice", [Stft(), Dwt(), Cwt()])
@pytest.mark.parametrize("mv", [[], [1.0], [np.nan] * 500])
def test_next_to_no_signal_gives_nothing_known(choice, mv):
    assert np.isnan(choice.of(mv, RATE_HZ).amplitudes_mv).all()


def test_centring_removes_offsets_and_keeps_amplitudes():
    mv = sine(10, 0.5) + np.repeat([300, -80], 2000)
    mv[1990:2010] = np.nan
    whole, centre = Centring(RATE_HZ)(mv), Centring(RATE_HZ)
    np.testing.assert_array_equal(
        np.concatenate([centre(part) for part in np.split(mv, [1, 1, 1995])]), whole
    )
    assert np.nanmax(np.abs(whole)) < 1
    assert [whole[-500:].min(), whole[-500:].max()] == pytest.approx([-0.5, 0.5], abs=0.003)


def test_the_cwt_has_65_scales_from_half_a_hertz_to_128():
    centres_hz = Cwt().of(NOISE, RATE_HZ).centres_hz
    np.testing.assert_allclose(centres_hz, 0.5 * 2 ** (np.arange(65) / 8))
    assert Cwt().of(NOISE, 125).centres_hz.max() < 62.5


def test_thinning_keeps_a_spike_and_its_time():
    picture = Cwt(low_hz=30).of(np.eye(1, 4000, 1234)[0], RATE_HZ)
    thin = picture.thinned(100)
    assert thin.amplitudes_mv.shape[1] == 100
    assert np.nanmax(thin.amplitudes_mv) == np.nanmax(picture.amplitudes_mv)
    assert thin.times_s[np.nanargmax(thin.amplitudes_mv[-1])] == pytest.approx(2.468, abs=thin.step_s / 2)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"method": "stft", "window": "kaiser"}, "one of hann"),
        ({"method": "stft", "shift": 65}, "from 1 to 64"),
        ({"method": "dwt", "window": 33}, "one of 4, 8"),
        ({"method": "cwt", "low_hz": 200}, "rising range"),
        ({"method": "cwt", "scales": 10**9}, "number of scales"),
    ],
)
def test_a_bad_choice_is_refused(choice, cause):
    with pytest.raises(BedsideError, match=cause):
        msgspec.convert(choice, Method)


def test_too_large_a_picture_is_refused():
    with pytest.raises(BedsideError, match="shorter stretch"):
        Cwt().of(np.zeros(10**6), RATE_HZ)


def test_the_colour_scale_is_fixed_and_ever_lighter():
    assert shades(TICKS_MV).tolist() == [1, 86, 170, 255]
    assert shades([0, 0.1, 50, np.nan]).tolist() == [1, 170, 255, GAP]
    assert (np.diff(PALETTE[1::4] @ [0.21, 0.72, 0.07]) > 0).all()


def test_spectra_do_not_load_scipy():
    code = "import sys, bedside.appliance.dsp.spectra as s; s.Dwt().of([0] * 99, 125)\n"
    subprocess.run([sys.executable, "-c", code + "assert 'scipy' not in sys.modules"], check=True)
