"""Rare rhythms, in which a wrong rate or a wrong name does the most harm."""

import numpy as np
import pytest
from scipy import signal

from bedside.appliance.events import AlarmChange, BeatLabel, PacingPulse
from bedside.appliance.options import Options
from tests.signals import p_waves, pulses, simulated, steady, watch

LETHAL = {"asystole", "vf", "vt"}
SHAPES = ["round", "peaked", "biphasic"]


def holds(seen, *names):
    """Whether one of these alarms is on at the end."""
    states = {change.name: change.state for change in seen.of(AlarmChange)}
    return any(states.get(name) == "raised" for name in names)


def hiss(samples, seed=0):
    return np.random.default_rng(seed).normal(0, 0.006, samples)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("p_mv", [0.15, 0.3, -0.25])
def test_monitoring_that_begins_in_standstill_shows_no_rate(shape, p_mv):
    seen = watch(p_waves(steady(78, 34), shape, p_mv) + hiss(35 * 500), 500)
    assert set(seen.rates()) == {None}
    assert seen.raised["asystole"] < 6
    assert holds(seen, "asystole")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("qrs_mv", "qrs_ms"), [(0.6, 80), (-1.2, 140)])
def test_complete_block_shows_the_rate_of_the_ventricles(shape, qrs_mv, qrs_ms):
    escape = pulses(steady(30, 35), 35, mv=qrs_mv, ms=qrs_ms, t_mv=0.25)
    seen = watch(escape + p_waves(steady(83, 34), shape, 0.28) + hiss(35 * 500), 500)
    assert seen.rates(16) == pytest.approx([30] * 20, abs=1)
    assert holds(seen, "extreme_brady")
    assert not LETHAL & seen.raised.keys()


@pytest.mark.parametrize("leads", [slice(0, 1), slice(0, 2)])
@pytest.mark.parametrize(
    ("name", "bpm", "alarm"),
    [("block", 32, "extreme_brady"), ("standstill", None, "asystole"), ("flutter", 75, None)],
)
def test_the_simulators_atrial_waves_are_not_beats(name, bpm, alarm, leads):
    seen = watch(simulated(name, 50)[0][leads])
    assert seen.rates(35) == pytest.approx([bpm] * 16, abs=2)
    assert holds(seen, alarm) if alarm else not seen.raised


@pytest.mark.parametrize("size", [0.17, 0.25])
def test_small_real_beats_are_counted(size):
    mv, truth = simulated(noise_mv=0.02)
    seen = watch(size * mv[0])
    assert len(seen.beat_times) == len(truth)
    assert not seen.raised


@pytest.mark.parametrize("bpm", [75, 100, 150])
def test_large_flutter_waves_give_neither_a_wrong_rate_nor_vt(bpm):
    t = np.arange(30 * 500) / 500
    teeth = 0.18 * signal.sawtooth(2 * np.pi * 5 * t, 0.7)
    seen = watch(pulses(steady(bpm, 30), 30, mv=0.8, t_mv=0.1) + teeth + hiss(len(t)), 500)
    assert set(seen.rates(12)) == {bpm}
    assert not LETHAL & seen.raised.keys()


@pytest.mark.parametrize("t_mv", [0.8, 1.5])
def test_a_peaked_t_wave_does_not_hide_a_slow_rate(t_mv):
    times, t = steady(42, 30), np.arange(30 * 500) / 500
    peaks = sum(np.exp(-(((t - at - 0.32) / 0.045) ** 2)) for at in times)
    seen = watch(pulses(times, 30, mv=0.9, ms=90) + t_mv * peaks + hiss(len(t)), 500)
    assert set(seen.rates(10)) == {42}
    assert holds(seen, "hr_low")


@pytest.mark.parametrize(("bpm", "alarms"), [(150, set()), (280, {"hr_high", "extreme_tachy", "svt"})])
def test_a_newborns_narrow_beats_are_counted(bpm, alarms):
    mv, _ = simulated(seconds=60, hr=bpm / 2, rate_hz=500)  # played twice as fast, the QRS lasts 45 ms
    seen = watch(0.5 * mv[0], 1000, options=Options(patient="neonatal"))
    assert seen.rates(12) == pytest.approx([bpm] * 19, rel=0.03)
    assert seen.raised.keys() == alarms


def fibrillation(seconds):
    return simulated("vf", 20 + seconds)[0][0]


def test_vf_goes_on_while_its_waves_shrink_or_compressions_hide_them():
    mv, t = fibrillation(60), np.arange(80 * 250) / 250
    mv *= np.interp(t, [30, 32], [1, 0.3])
    mv += 1.5 * np.sin(2 * np.pi * 1.8 * t) * ((t > 45) & (t < 65))
    seen = watch(mv)
    assert seen.raised["vf"] < 28
    assert "vf" not in seen.changes("cleared")
    assert "asystole" not in seen.raised
    assert set(seen.rates(28)) == {None}


def test_a_sustained_vt_that_turns_into_unreadable_waves_goes_on_alarming():
    mv, movement = simulated("vt", 35)[0][0], simulated("noise", 50)[0][0] - simulated("normal", 50)[0][0]
    seen = watch(np.r_[mv, movement[25 * 250 :], simulated(seconds=15)[0][0]])
    assert spans_without(seen, ("vt", "vf"), 25, 60) == []
    assert not holds(seen, "vt", "vf")
    assert "asystole" not in seen.raised


def test_vf_ends_when_beats_return():
    seen = watch(simulated("vf", 60, length_s=20)[0])
    assert 41 < seen.changes("cleared")["vf"] < 48
    assert seen.vitals(55).hr == pytest.approx(72, abs=3)
    assert "asystole" not in seen.raised


def test_vf_that_ends_in_a_flat_line_becomes_asystole_without_a_break():
    seen = watch(np.r_[fibrillation(20), hiss(15 * 250)])
    assert 41 < seen.changes("cleared")["vf"] == seen.raised["asystole"] < 48


def test_vf_gives_way_to_a_technical_alarm_when_the_samples_stop():
    seen = watch(np.r_[fibrillation(20), np.full(25 * 250, np.nan)])
    assert 50 < seen.changes("cleared")["vf"] < 57
    assert holds(seen, "no_signal")


@pytest.mark.parametrize("size", [0.4, 1, 2])
@pytest.mark.parametrize("leads", [slice(0, 1), slice(0, 2)])
def test_torsades_alarms_within_10_s_and_holds(size, leads):
    seen = watch(size * simulated("torsades", 70, seed=1)[0][leads])
    assert min(seen.raised.get("vt", 99), seen.raised.get("vf", 99)) < 30
    assert spans_without(seen, ("vt", "vf"), 30, 70) == []
    assert "asystole" not in seen.raised


def spans_without(seen, names, start, stop):
    """The whole seconds at which none of these alarms was on."""
    changes = [change for change in seen.of(AlarmChange) if change.name in names]
    return [
        t
        for t in range(start, stop)
        if not sum({"raised": 1, "cleared": -1}[c.state] for c in changes if c.t <= t)
    ]


def with_run(count, bpm, beat):
    """Sinus rhythm with a run at 20 s. `beat` draws the run's beats from their times."""
    before = steady(75, 20)
    run = before[-1] + 0.45 + np.arange(count) * 60 / bpm
    sinus = np.r_[before, steady(75, 35, run[-1] + 1)]
    return normal(sinus) + p_waves(sinus[sinus < 34.5] - 0.16, "round", 0.12) + beat(run) + hiss(35 * 500)


def normal(times):
    return pulses(times, 35, mv=1.2, ms=70, t_mv=0.25)


@pytest.mark.parametrize(("mv", "ms"), [(-1.1, 110), (1.9, 120)])
def test_five_beats_of_moderate_width_are_vt(mv, ms):
    seen = watch(with_run(5, 160, lambda times: pulses(times, 35, mv=mv, ms=ms, t_mv=-0.25 * mv)), 500)
    assert "VVVVV" in seen.labels
    assert "vt" in seen.raised
    assert "svt" not in seen.raised


def test_a_burst_of_svt_is_named_and_its_beats_are_classed():
    mv, truth = simulated("svt", 40, length_s=2.5)
    seen = watch(mv)
    assert seen.labels.count("S") >= [beat.label for beat in truth].count("S") - 1 >= 7
    assert 21 < seen.raised["svt"] < 24
    assert next(change.hr for change in seen.of(AlarmChange) if change.name == "svt") == pytest.approx(
        200, abs=5
    )
    assert not LETHAL & seen.raised.keys()


@pytest.mark.parametrize("declared", [False, True])
def test_paced_beats_are_shown_as_such_and_raise_nothing(declared):
    mv, truth = simulated("paced", 200)
    seen = watch(mv, options=Options(paced=declared))
    assert seen.rates(10) == [70] * 191
    assert {(beat.label, beat.paced) for beat in seen.of(BeatLabel)[3:]} == {("Q", True)}
    marks = [pulse.t for pulse in seen.of(PacingPulse)]
    assert marks[-200:] == pytest.approx([beat.qrs_on for beat in truth[-200:]], abs=0.015)
    assert not seen.raised


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("size", [0.3, 1, 3])
def test_unanswered_pulses_are_asystole_and_no_capture(size, declared):
    mv, truth = simulated("no_capture", 40)
    seen = watch(size * mv[0], options=Options(paced=declared))
    assert seen.beat_times.max() < truth[-1].t + 0.1
    assert seen.raised["asystole"] - truth[-1].t < 5
    assert seen.raised["no_capture"] == seen.raised["asystole"]
    assert holds(seen, "no_capture")
    assert "noise" not in seen.raised


@pytest.mark.parametrize("pulse_mv", [0.8, -8])
def test_a_slow_escape_rhythm_between_unanswered_pulses_is_no_capture(pulse_mv):
    train = np.zeros(35 * 2000)
    train[np.rint(steady(70, 35) * 2000).astype(int)] = 1
    train = signal.lfilter(*signal.butter(2, 40, fs=2000), train)[::4]
    escape = pulses(steady(31, 35), 35, mv=1.2, ms=120, t_mv=-0.3)
    seen = watch(escape + pulse_mv * train / train.max() + hiss(len(train)), 500)
    lowest = 30 if abs(pulse_mv) < 2 else 20  # a large pulse may hide a beat, but is never counted
    assert all(lowest <= bpm <= 32 for bpm in seen.rates(15))
    assert holds(seen, "extreme_brady")
    assert holds(seen, "no_capture")


@pytest.mark.parametrize("seed", range(3))
def test_movement_during_a_pacemakers_failure_is_no_rate(seed):
    mv = simulated("no_capture", 50)[0][0]
    movement = simulated("noise", 50, seed=seed)[0][0] - simulated("normal", 50, seed=seed)[0][0]
    seen = watch(mv + 0.4 * movement * (np.arange(len(mv)) > 22 * 250))
    assert set(seen.rates(26)) == {None}
    assert holds(seen, "asystole", "vf", "noise")


def test_noise_is_not_marked_as_pacing():
    assert not watch(simulated("noise", 120)[0]).of(PacingPulse)
