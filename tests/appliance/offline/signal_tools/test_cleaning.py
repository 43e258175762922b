import numpy as np
import pytest
from msgspec.structs import replace

from bedside.appliance.dsp.shrinkage import threshold_for
from bedside.appliance.offline.signal_tools.cleaning import METHODS, NOTHING, Cleaning, clean
from bedside.errors import BedsideError
from tests.signals import simulated

RATE_HZ = 360
T = np.arange(30 * RATE_HZ) / RATE_HZ
WHITE = np.random.default_rng(1).normal(0, 0.08, len(T))


@pytest.fixture(scope="module")
def ecg():
    mv, beats = simulated(rate_hz=RATE_HZ, noise_mv=0)
    return mv[0], beats


def gain_db(truth, noise, /, **steps):
    return 20 * np.log10(
        noise.std() / (clean(truth + noise, RATE_HZ, replace(NOTHING, **steps)) - truth).std()
    )


@pytest.mark.parametrize("baseline", ["fir", "spline", "wavelet"])
def test_wander_goes_and_the_st_level_stays(ecg, baseline):
    mv, beats = ecg
    assert gain_db(mv, 300 + 0.5 * np.sin(2 * np.pi * 0.2 * T), baseline=baseline) > 20
    pr, st = (
        np.rint([[b.qrs_on - 0.01, b.qrs_off + 0.06] for b in beats[2:-2]] * np.array(RATE_HZ)).astype(int).T
    )
    raised = mv.copy()
    for at in st:
        raised[at - 22 : at + 50] += 0.2
    out = clean(raised, RATE_HZ, replace(NOTHING, baseline=baseline), [b.qrs_on for b in beats])
    assert out[st] - out[pr] == pytest.approx(raised[st] - raised[pr], abs=0.02)


def test_the_spline_does_not_swing_where_beats_stop():
    mv, beats = simulated("asystole", 60, length_s=25)
    out = clean(mv[0], 250, replace(NOTHING, baseline="spline"), [beat.qrs_on for beat in beats])
    assert np.abs(out[22 * 250 : 44 * 250]).max() < 0.08


@pytest.mark.parametrize("hz", [50, 60.15])
def test_hum_is_found_and_removed_up_to_the_edges(ecg, hz):
    hum = 0.5 * np.sin(2 * np.pi * hz * T + 1) + 0.1 * np.sin(4 * np.pi * hz * T)
    assert np.abs(clean(ecg[0] + hum, RATE_HZ, METHODS["mains"].cleaning) - ecg[0]).max() < 0.04
    assert np.array_equal(clean(ecg[0], RATE_HZ, METHODS["mains"].cleaning), ecg[0])


@pytest.mark.parametrize(
    ("lowpass", "at_40_hz"),
    [("butterworth", 0.5), ("bessel", 0.5), ("chebyshev", 1), ("hann", np.cos(np.pi / 9) ** 2)],
)
def test_a_low_pass_has_its_gain_and_no_delay(lowpass, at_40_hz):
    tone = np.sin(2 * np.pi * 40 * T)
    out = clean(1 + tone, RATE_HZ, replace(NOTHING, lowpass=lowpass))
    assert out[200:-200] == pytest.approx(1 + at_40_hz * tone[200:-200], abs=0.002)


@pytest.mark.parametrize("denoise", ["decimated", "undecimated"])
@pytest.mark.parametrize(
    "choice",
    [
        *({"rule": rule, "threshold": "soft"} for rule in ("sure", "hybrid", "universal", "minimax")),
        *({"wavelet": wavelet} for wavelet in ("haar", "db6", "coif2", "bior4.4")),
        {"noise": "first"},
        {"noise": "unit", "noise_mv": 0.08},
        {"approximation": "threshold"},
    ],
    ids=str,
)
def test_denoising_gains(ecg, denoise, choice):
    assert gain_db(ecg[0], WHITE, denoise=denoise, **choice) > 2.5


@pytest.mark.parametrize("denoise", ["decimated", "undecimated"])
def test_with_no_noise_the_pieces_add_up_to_the_signal(denoise):
    cleaning = replace(NOTHING, denoise=denoise, noise="unit", noise_mv=1e-6)
    assert clean(WHITE[:-3], RATE_HZ, cleaning) == pytest.approx(WHITE[:-3], abs=2e-5)
    assert abs(clean(WHITE + 3, RATE_HZ, replace(cleaning, approximation="zero")).mean()) < 0.001


def test_the_threshold_rules():
    noise = np.random.default_rng(2).standard_normal(1024)
    dense = noise + 3 * (np.arange(1024) % 3 == 0)
    assert threshold_for(noise, "universal", 1024) == pytest.approx(3.723, abs=0.001)
    assert threshold_for(noise, "minimax", 1024) == pytest.approx(2.223, abs=0.001)
    risks = {t: (np.minimum(dense**2, t**2) - 2 * (np.abs(dense) <= t)).sum() for t in np.abs(dense)}
    assert threshold_for(dense, "sure", 1024) == pytest.approx(min(risks, key=risks.get))
    assert threshold_for(dense, "hybrid", 1024) == threshold_for(dense, "sure", 1024)
    assert threshold_for(noise, "hybrid", 1024) == threshold_for(noise, "universal", 1024)


@pytest.mark.parametrize("rate_hz", [125, 256, 1000])
def test_the_default_spares_a_clean_ecg_at_any_rate(rate_hz):
    mv = simulated(seconds=12, rate_hz=rate_hz, noise_mv=0)[0][0]
    assert (clean(mv, rate_hz) - mv)[rate_hz:-rate_hz].std() < 0.012


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("error")
def test_gaps_stay_gaps_and_a_new_offset_leaves_no_trace(ecg, method):
    mv, beats = ecg
    broken = mv + 200 * (T > 11)
    broken[3700:4200] = broken[6000] = broken[4300:4400] = broken[:2] = np.nan
    leads = np.array([broken, np.full(len(T), 2.0), np.full(len(T), np.nan)])
    out = clean(leads, RATE_HZ, METHODS[method].cleaning, [beat.qrs_on for beat in beats])
    assert np.array_equal(np.isnan(out), np.isnan(leads))
    assert np.nanstd(out[0, :3700] - mv[:3700]) < 0.04
    assert np.nanstd(out[0, 4400:] - mv[4400:]) < 0.04
    assert np.ptp(out[1]) < 1e-6


@pytest.mark.parametrize(
    ("steps", "cause"),
    [({"rule": "guess"}, "choose from"), ({"order": 0}, "from 1 to 10"), ({"baseline_hz": np.nan}, "nan")],
)
def test_bad_choices_are_refused(steps, cause):
    with pytest.raises(BedsideError, match=cause):
        Cleaning(**steps)
