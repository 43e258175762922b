import numpy as np
import pytest
from scipy import signal

from bedside.appliance.dsp.filter_design import butterworth, chebyshev_lowpass, notch
from bedside.appliance.dsp.filters import BANDS_HZ, Filter, ListFilter, band_sections, detection_sections
from bedside.appliance.dsp.mains import MainsFilter
from bedside.appliance.dsp.resample import Resampler
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from tests.signals import simulated


def sine(hz, rate_hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)[None]


def gain(process, hz, rate_hz, seconds=20):
    out = process(sine(hz, rate_hz, seconds))[0]
    return np.sqrt(2) * out[len(out) // 2 :].std()


def in_pieces(process, samples):
    cuts = np.sort(np.random.default_rng(0).choice(np.arange(1, samples.shape[1]), 60, replace=False))
    return np.hstack([process(piece) for piece in np.split(samples, cuts, axis=1)])


@pytest.mark.parametrize("band", BANDS_HZ)
def test_each_band_is_3_db_down_at_its_corners(band):
    for hz in BANDS_HZ[band]:
        assert gain(Filter(band_sections(band, 1000), 1), hz, 1000, 200) == pytest.approx(0.707, abs=0.01)


@pytest.mark.parametrize("band", BANDS_HZ)
def test_the_display_filter_is_the_same_filter_and_starts_without_a_step(band):
    sections, mv = band_sections(band, 250), np.random.default_rng(0).normal(size=(1, 2000))
    display = ListFilter(sections, level=300)
    shown = in_pieces(lambda piece: [display(piece[0].tolist())], 300 + mv)
    np.testing.assert_allclose(shown, signal.sosfilt(sections, mv), atol=1e-6)


@pytest.mark.parametrize("rate_hz", [250, 2000])
@pytest.mark.parametrize("band", [*BANDS_HZ, "detection"])
def test_filtering_by_chunks_costs_no_accuracy(band, rate_hz):
    sections = detection_sections(rate_hz) if band == "detection" else band_sections(band, rate_hz)
    mv = 300 + np.random.default_rng(0).normal(size=(2, 20 * rate_hz))
    np.testing.assert_allclose(in_pieces(Filter(sections, 2), mv), signal.sosfilt(sections, mv), atol=1e-6)


@pytest.mark.parametrize("rate_hz", [125, 2000])
def test_the_designs_are_those_of_scipy(rate_hz):
    pairs = [
        (
            butterworth(n, hz, rate_hz, highpass=kind == "high"),
            signal.butter(n, hz, kind, False, "sos", rate_hz),
        )
        for n in (1, 2, 3, 4)
        for hz in (0.4, 40)
        for kind in ("low", "high")
    ]
    pairs.append((chebyshev_lowpass(6, 40, 48, rate_hz), signal.cheby2(6, 40, 48, fs=rate_hz, output="sos")))
    pairs.append((notch(50, 2, rate_hz)[None], np.hstack(signal.iirnotch(50, 25, rate_hz))[None]))
    for ours, theirs in pairs:
        np.testing.assert_allclose(
            signal.sosfreqz(ours, 4096)[1], signal.sosfreqz(theirs, 4096)[1], atol=1e-8
        )


@pytest.mark.parametrize("rows", [1, 3])
def test_blocks_do_not_even_change_a_filters_rounding(rows):
    mv, sections = np.random.default_rng(0).normal(size=(rows, 2000)), detection_sections(250)
    assert np.array_equal(in_pieces(Filter(sections, rows), mv), Filter(sections, rows)(mv))


def test_a_flat_line_gets_no_ripple_that_could_pass_for_a_pulse():
    wave = np.r_[np.random.default_rng(0).normal(size=500), np.full(2000, 1234.567)][None]
    assert np.ptp(Filter(butterworth(2, 3, 50), 1)(wave)[0, 1000:]) == 0


def test_the_diagnostic_band_leaves_the_st_segment_alone():
    pulse = np.r_[np.zeros(50), np.full(25, 3.0), np.zeros(100)][None]
    after = Filter(band_sections("diagnostic", 250), 1)(pulse)[0, 76:]
    assert np.abs(after).max() < 0.1
    assert np.abs(np.diff(after)).max() * 250 < 0.3


@pytest.mark.parametrize("hz", [49.5, 50, 60, 100])
def test_the_detection_band_needs_no_notch(hz):
    assert gain(Filter(detection_sections(250), 1), hz, 250) < 0.011


@pytest.mark.parametrize("rate_hz", [125, 250, 360, 2000])
@pytest.mark.parametrize("hum_hz", [49.9, 50, 60.1])
def test_hum_is_found_and_removed(rate_hz, hum_hz):
    mains = MainsFilter("auto", rate_hz, 1)
    assert gain(mains, hum_hz, rate_hz) < 0.02
    assert mains.mains_at(2 * rate_hz) == round(hum_hz)
    assert mains.mains_at(0) is None


def test_a_signal_without_hum_is_left_untouched():
    mv, _ = simulated(hum_mv=0)
    assert np.array_equal(MainsFilter("auto", 250, 2)(mv), mv)


def test_a_set_mains_frequency_is_the_only_one_removed():
    assert gain(MainsFilter("60", 500, 1), 60, 500) < 0.001
    assert gain(MainsFilter("60", 500, 1), 50, 500) > 0.95
    assert gain(MainsFilter("off", 500, 1), 50, 500) == pytest.approx(1)


def test_the_notch_starts_without_ringing_on_an_offset():
    out = MainsFilter("auto", 500, 1)(300 + 0.05 * sine(50, 500, 4))
    assert np.abs(out - 300).max() < 0.06


@pytest.mark.parametrize("rate_hz", [125, 249.89, 360, 1000, 2000])
def test_resampling_keeps_time_and_size(rate_hz):
    resampler = Resampler(rate_hz, 250, 1)
    out = resampler(sine(20, rate_hz, 4))
    assert np.abs(out - sine(20, 250, 4)[:, : out.shape[1]])[:, 10:].max() < 0.01
    assert resampler.needs(out.shape[1]) <= round(4 * rate_hz) < resampler.needs(out.shape[1] + 1)


def test_resampling_does_not_alias():
    assert gain(Resampler(1000, 250, 1), 240, 1000) < 0.01


@pytest.mark.parametrize(
    "make",
    [
        lambda: Resampler(360, 250, 2),
        lambda: MainsFilter("auto", 360, 2),
        lambda: Filter(detection_sections(360), 2),
    ],
)
def test_blocks_leave_no_mark(make):
    samples = np.random.default_rng(1).normal(size=(2, 1440)) + 5 * sine(60, 360, 4)
    assert np.allclose(in_pieces(make(), samples), make()(samples), rtol=0, atol=1e-12)


def test_a_buffer_keeps_what_it_promises_and_refuses_the_rest():
    buffer = SampleBuffer(1, 5)
    assert buffer.read(-3, 0).tolist() == [[0, 0, 0]]
    for start in range(0, 70, 7):
        buffer.write(np.arange(start, start + 7)[None])
    assert buffer.windows(np.array([58, 66]), 2, 3).tolist() == [[[58, 61], [66, 69]]]
    for start, stop in ((10, 12), (69, 71)):
        with pytest.raises(IndexError):
            buffer.read(start, stop)
