import numpy as np
import pytest

from bedside.appliance.commands import Admit, ResetStBaseline, Restore
from bedside.appliance.events import AlarmChange, Status, StBeat, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.drivers.source import Block
from tests.signals import Seen, info_for, pulses, simulated, steady, watch

SOON = Options(limits={"adult": Limits(st_delay_s=20)})


def shifted(shifts_mv, start_s=30, stop_s=np.inf, scenario="normal", seconds=60, **options):
    """The simulator's two leads, each with its shift from the J point to the T wave."""
    mv, truth = simulated(scenario, seconds, **options)
    t, wave = np.arange(mv.shape[1]) / 250, np.zeros(mv.shape[1])
    for beat in truth:
        if start_s <= beat.t < stop_s and beat.label == "N":
            j = beat.qrs_off
            wave += np.interp(t, [j - 0.01, j + 0.01, j + 0.1, beat.t_off], [0, 1, 1, 0])
    return mv + np.array(shifts_mv)[:, None] * wave


def change(seen, before=29, after=60):
    return np.subtract(seen.vitals(after).st_mv, seen.vitals(before).st_mv)


def test_the_level_is_that_of_the_signal_60_ms_after_the_qrs():
    mv, truth = simulated(seconds=30)
    levels = [
        mv[:, round(250 * (beat.qrs_off + 0.06))] - mv[:, round(250 * beat.qrs_on) - 2]
        for beat in truth[1:-1]
    ]
    seen = watch(mv)
    assert seen.vitals(30).st_mv == pytest.approx(np.mean(levels, axis=0), abs=0.02)
    assert seen.vitals(9).st_mv == pytest.approx(seen.vitals(30).st_mv, abs=0.03)
    assert (seen.vitals(2).st_mv, seen.vitals(2).notes["st_mv"]) == (None, "learning")


@pytest.mark.parametrize("shifts_mv", [(0.1, -0.1), (-0.4, 0), (0.8, 0.5)])
@pytest.mark.parametrize("hr", [45, 72, 130])
def test_each_leads_shift_is_followed(shifts_mv, hr):
    assert change(watch(shifted(shifts_mv, hr=hr))) == pytest.approx(shifts_mv, abs=0.0201)


@pytest.mark.parametrize("scenario", ["bigeminy", "af"])
def test_so_it_is_in_an_irregular_rhythm(scenario):
    seen = watch(shifted((0.2, -0.2), 50, scenario=scenario, seconds=80))
    assert change(seen, 49, 80) == pytest.approx((0.2, -0.2), abs=0.03)


def test_wander_drift_and_an_offset_do_not_move_it():
    mv, t = simulated(seconds=40)[0], np.arange(10_000) / 250
    moved = mv + 0.5 * np.sin(2 * np.pi * 0.25 * t) + 0.2 * t + 200
    assert watch(moved).vitals(40).st_mv == pytest.approx(watch(mv).vitals(40).st_mv, abs=0.0201)


@pytest.mark.parametrize(("shift_mv", "name", "words"), [(0.3, "st_high", "+0.3"), (-0.35, "st_low", "−0.")])
def test_a_lasting_shift_alarms_and_names_its_lead(shift_mv, name, words):
    seen = watch(shifted((0, shift_mv), 20, 70, seconds=115), options=SOON)
    raised, cleared = seen.of(AlarmChange)
    assert (raised.name, cleared.state) == (name, "cleared")
    assert 48 <= raised.t <= 62
    assert raised.detail.startswith(words) and "mV in L1" in raised.detail


def test_a_brief_one_does_not():
    assert not watch(shifted((0.5, 0.5), 20, 50, seconds=110)).raised


def test_movement_does_not_put_the_alarm_off():
    mv = shifted((0.4, 0.4), 0, seconds=80)
    for start_s in (25, 50):
        mv[:, 250 * start_s : 250 * (start_s + 3)] = np.nan
    seen = watch(mv)
    assert seen.vitals(27).st_mv is None
    assert seen.raised["st_high"] < 70


def wide(st_mv, seconds):
    """A QS complex of 2 mV and 150 ms, as in V2 with left bundle branch block."""
    times = steady(70, seconds)
    since = np.arange(250 * seconds) / 250
    since = since - np.r_[-9, times][np.searchsorted(np.r_[-9, times], since, "right") - 1]
    st = np.interp(since, [0.12, 0.16, 0.26, 0.33, 0.45], [0, 1, 1, 1.5, 0])
    p_wave = 0.12 * np.sin(np.pi * np.clip((since - 0.68) / 0.1, 0, 1))
    return pulses(times, seconds, mv=-2, ms=160, rate_hz=250) + st_mv * st + p_wave


@pytest.mark.parametrize(("st_mv", "alarms"), [(0.4, set()), (0.9, {"st_high"}), (-0.3, {"st_low"})])
def test_a_wide_qrs_excuses_only_a_moderate_shift_against_itself(st_mv, alarms):
    seen = watch(np.r_[wide(0.35, 30), wide(st_mv, 60)], options=SOON)
    assert seen.vitals(90).st_mv == pytest.approx((st_mv,), abs=0.03)
    assert {name for name in seen.raised if name.startswith("st_")} == alarms


def test_beats_that_have_always_looked_paced_are_not_measured():
    shown = watch(wide(0.9, 30)).vitals(30)
    assert (shown.st_mv, shown.notes["st_mv"]) == (None, "paced")


@pytest.mark.parametrize(
    ("scenario", "note"), [("asystole", "no heart rate"), ("paced", "paced"), ("noise", "noisy signal")]
)
def test_it_is_blank_and_says_why(scenario, note):
    shown = watch(simulated(scenario, 45)[0], options=Options(paced=scenario == "paced")).vitals(45)
    assert (shown.st_mv, shown.notes["st_mv"]) == (None, note)


def test_a_lead_that_comes_off_is_blank_at_once_and_the_other_stays():
    mv, _ = simulated(seconds=32)
    monitor = Monitor(info_for(mv, 250))
    before = Seen(monitor.feed(Block(0, mv[:, :7750]))).vitals(31)
    after = Seen(monitor.feed(Block(7750, mv[:, 7750:], frozenset({0})))).vitals(32)
    assert None not in before.st_mv
    assert after.st_mv == (None, before.st_mv[1])


@pytest.mark.parametrize(("highpass_hz", "fitted"), [(0.05, True), (0.5, False)])
def test_it_is_not_offered_behind_a_filter_that_bends_it(highpass_hz, fitted):
    seen = watch(simulated(seconds=20)[0], options=Options(highpass_hz=highpass_hz))
    assert ("st_mv" in seen.of(Status)[-1].fitted) == any(v.st_mv for v in seen.of(Vitals)) == fitted


def test_the_baseline_stays_until_it_is_reset_and_ends_with_the_stay():
    mv = shifted((0.3, 0), seconds=80)
    monitor = Monitor(info_for(mv, 250))
    seen = Seen(monitor.feed(Block(0, mv[:, :15_000])))
    (first,) = [beat for beat in seen.of(StBeat) if beat.baseline]
    assert first.leads[0].st_mv == pytest.approx(seen.vitals(29).st_mv[0], abs=0.011)
    (second,) = monitor.apply(ResetStBaseline())
    assert (second.baseline, second.leads[0].st_mv) == (True, seen.vitals(60).st_mv[0])

    again = Monitor(info_for(mv, 250))
    (restored,) = Seen(again.apply(Restore(seen.of(Status)[-1], st_baseline=first))).of(StBeat)
    assert restored.leads[0].st_mv == first.leads[0].st_mv
    assert not any(beat.baseline for beat in Seen(again.feed(Block(0, mv[:, :5000]))).of(StBeat))

    monitor.apply(Admit())
    assert any(beat.baseline for beat in Seen(monitor.feed(Block(15_000, mv[:, 15_000:]))).of(StBeat))
