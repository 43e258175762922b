import numpy as np
import pytest

from bedside.appliance.analysis.rhythm.silence import Silence
from bedside.appliance.events import Annunciation
from bedside.appliance.limits import DEFAULT_LIMITS
from bedside.appliance.options import Options
from bedside.drivers.simulator import Simulator
from tests.signals import p_waves, pulses, simulated, steady, watch, watch_source


def scenario(name, seconds=40, options=None, **more):
    return watch(simulated(name, seconds, **more)[0], options=options)


@pytest.mark.parametrize("seed", range(3))
def test_a_normal_rhythm_raises_nothing(seed):
    seen = scenario("normal", 120, seed=seed)
    assert not seen.raised
    assert set(seen.labels) == {"N"}


@pytest.mark.parametrize("name", ["pvc", "bigeminy", "vt"])
@pytest.mark.parametrize("leads", [slice(0, 1), slice(1, 2), slice(0, 2)])
def test_ventricular_beats_are_classed(name, leads):
    mv, truth = simulated(name, 45)
    assert watch(mv[leads]).labels[:-2] == "".join(beat.label for beat in truth)[:-2]


def test_a_premature_beat_of_the_usual_shape_is_supraventricular():
    mv, truth = simulated(seconds=40)
    cut = round(truth[30].t * 250) - 55
    seen = watch(np.delete(mv, slice(cut - 62, cut), axis=1))
    assert seen.labels[28:33] == "NNSNN"


@pytest.mark.parametrize(
    ("name", "more", "alarm", "by_s"),
    [
        ("brady", {}, "hr_low", 31),
        ("brady", {"hr": 32}, "extreme_brady", 30),
        ("tachy", {}, "hr_high", 31),
        ("tachy", {"hr": 170}, "extreme_tachy", 30),
        ("vt", {}, "vt", 24),
        ("vt", {"hr": 206}, "vt", 24),
        ("vf", {}, "vf", 28),
        ("pause", {}, "pause", 24),
        ("bigeminy", {}, "bigeminy", 30),
        ("bigeminy", {}, "pvc_rate", 45),
        ("af", {}, "af", 55),
    ],
)
def test_each_condition_is_raised_in_time(name, more, alarm, by_s):
    assert 20 <= scenario(name, by_s + 5, **more).raised[alarm] <= by_s


def test_a_narrow_tachycardia_is_not_vt():
    assert scenario("tachy", hr=170).raised.keys() == {"hr_high", "extreme_tachy"}


def test_three_pvcs_are_a_run_and_not_vt():
    mv, truth = simulated("vt", length_s=1.0)
    assert [beat.label for beat in truth].count("V") == 3
    assert watch(mv).raised.keys() == {"pvc_run"}


def test_a_long_vt_is_never_learned_as_normal():
    seen = scenario("vt", 400, hr=130)
    assert seen.labels[-200:-2] == "V" * 198
    assert "vt" not in seen.changes("cleared")


@pytest.mark.parametrize("rate_hz", [125, 250, 1000])
@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_asystole_sounds_within_5_s_of_the_last_beat(rate_hz, noise_mv):
    mv, truth = simulated("asystole", rate_hz=rate_hz, noise_mv=noise_mv)
    seen = watch(mv, rate_hz)
    assert 4 <= seen.raised["asystole"] - truth[-1].t <= 5
    assert seen.of(Annunciation)[-1].sound == "high"
    assert set(seen.rates(25)) == {None}


@pytest.mark.parametrize(("gap_s", "alarms"), [(1.9, set()), (3.8, {"pause"}), (4.2, {"pause", "asystole"})])
def test_the_length_of_a_pause_decides(gap_s, alarms):
    times = steady(70, 15)
    assert watch(pulses(np.r_[times, steady(70, 30, times[-1] + gap_s)], 30), 500).raised.keys() == alarms


@pytest.mark.parametrize("shape", ["round", "peaked", "biphasic"])
@pytest.mark.parametrize("p_mv", [0.12, 0.25, -0.25, 0.35])
def test_p_waves_that_go_on_alone_are_asystole(shape, p_mv):
    times = steady(75, 34)
    beats = pulses(times[times < 15] + 0.16, 35, mv=1.5, t_mv=0.3)
    seen = watch(beats + p_waves(times, shape, p_mv), 500)
    assert seen.beat_times.max() < 15.2
    assert seen.raised["asystole"] < 20.1
    assert "asystole" not in seen.changes("cleared")


def test_a_wave_that_awaits_its_verdict_does_not_shorten_a_silence():
    silence = Silence(1, 0)
    assert [silence.so_far_s(at) for at in (1000, 1025, 975, 1050)] == [4, 4.1, 4.1, 4.2]


@pytest.mark.parametrize("shape", ["round", "peaked", "biphasic"])
def test_small_p_waves_that_never_led_a_beat_do_not_delay_asystole(shape):
    """As when a pacemaker fails in complete heart block."""
    beats = pulses(steady(60, 15), 35, mv=0.8, ms=120, t_mv=-0.3)
    seen = watch(beats + p_waves(steady(83, 34), shape, -0.14), 500)
    assert seen.raised["asystole"] < 19.6
    assert not any(seen.rates(20))


@pytest.mark.parametrize("size", [0.1, 0.25, 0.5, 1])
def test_fine_vf_never_looks_like_a_rhythm(size):
    mv, _ = simulated("vf", 60)
    mv[:, 5000:] *= size
    seen = watch(mv)
    assert min(seen.raised.get("vf", 99), seen.raised.get("asystole", 99)) < 30
    assert set(seen.rates(30)) == {None}
    assert seen.of(Annunciation)[-1].sound == "high"


@pytest.mark.parametrize(
    ("patient", "alarms"), [("adult", {"hr_high"}), ("paediatric", set()), ("neonatal", set())]
)
def test_limits_follow_the_kind_of_patient(patient, alarms):
    assert scenario("normal", hr=132, options=Options(patient=patient)).raised.keys() == alarms


def test_a_rate_that_hovers_at_the_limit_does_not_chatter():
    rr = 60 / (120.4 + 1.2 * np.sin(np.arange(240) / 8))
    seen = watch(pulses(np.cumsum(rr), 118), 500)
    assert {120, 121} <= set(seen.rates())
    assert seen.raised.keys() == {"hr_high"}
    assert not seen.changes("cleared")


@pytest.mark.parametrize(("celsius", "alarms"), [(34.5, {"temp_low"}), (36.8, set()), (39.2, {"temp_high"})])
def test_temperature(celsius, alarms):
    seen = watch_source(Simulator(duration_s=15, temp_c=celsius), Options(limits=DEFAULT_LIMITS))
    assert seen.vitals(15).temp_c == pytest.approx(celsius, abs=0.15)
    assert seen.raised.keys() == alarms
