"""The core's promises, and its commands."""

import subprocess
import sys
from pathlib import Path

import msgspec
import numpy as np
import pytest

from bedside.appliance import commands
from bedside.appliance.events import (
    AlarmChange,
    Annunciation,
    Beat,
    BeatLabel,
    QtBeat,
    Status,
    Trace,
    Vitals,
    Waves,
)
from bedside.appliance.limits import DEFAULT_LIMITS, Limits
from bedside.appliance.monitor import Monitor
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block
from tests.signals import Seen, info_for, simulated, watch, watch_source


def troubled(rate_hz):
    """A rhythm with some of everything: ectopy, hum, noise, a pacing pulse, a gap and VT."""
    mv, _ = simulated("tour", 44, rate_hz=rate_hz)
    t = np.arange(mv.shape[1]) / rate_hz
    mv += (t > 5) * 0.3 * np.sin(2 * np.pi * 50 * t)
    mv += ((t > 18) & (t < 24)) * np.random.default_rng(0).normal(0, 0.6, mv.shape)
    mv[0, (t > 28) & (t < 29)], mv[1, 9 * rate_hz] = np.nan, 200
    return mv


def points(seen, channel):
    return np.concatenate([trace.points for trace in seen.of(Trace) if trace.channel == channel])


@pytest.mark.parametrize(
    ("rate_hz", "block_s"), [(250, 0.04), (360, 0.04), (360, 0.137), (125, 10), (1000, 1)]
)
def test_the_blocks_do_not_matter(rate_hz, block_s):
    mv = troubled(rate_hz)
    whole, cut = watch(mv, rate_hz), watch(mv, rate_hz, block_s=block_s)
    for kind in (Beat, BeatLabel, Waves, Vitals, AlarmChange, Annunciation, Status):
        assert whole.of(kind)
        assert cut.of(kind) == whole.of(kind)
    np.testing.assert_allclose(points(cut, 0), points(whole, 0), atol=1e-6)


def test_blocks_do_not_matter_to_the_waves_that_are_still_held_back():
    mv, told = troubled(250)[:, : 23 * 250], []
    for size in (10, mv.shape[1]):
        monitor = Monitor(info_for(mv, 250))
        blocks = (Block(i, mv[:, i : i + size]) for i in range(0, mv.shape[1], size))
        told.append([event for block in blocks for event in monitor.feed(block) if isinstance(event, Waves)])
    assert told[0] == told[1]
    assert told[0][-1].t > 17


def test_the_live_core_and_full_disclosure_load_no_scipy():
    code = "import sys, bedside.appliance.monitor, bedside.appliance.dsp.wander; "
    subprocess.run([sys.executable, "-c", code + "assert 'scipy' not in sys.modules"], check=True)


@pytest.mark.parametrize("seconds", [1.3, 11.11, 21.5, 38.6])
def test_nothing_reported_depends_on_later_samples(seconds):
    mv = troubled(360)
    monitor = Monitor(info_for(mv, 360))
    short, whole = Seen(monitor.feed(Block(0, mv[:, : round(seconds * 360)]))), watch(mv, 360)
    for kind in (Beat, BeatLabel, Waves, Vitals, AlarmChange):
        assert short.of(kind) == whole.of(kind)[: len(short.of(kind))]
    assert short.of(Beat) == [
        beat for beat in whole.of(Beat) if beat.reported_t <= round(seconds * 360) / 360
    ]


@pytest.mark.parametrize("rate_hz", [125, 360])
def test_a_beat_is_announced_at_the_very_sample_that_it_says(rate_hz):
    mv, _ = simulated(seconds=3, rate_hz=rate_hz)
    monitor = Monitor(info_for(mv, rate_hz))
    said = [
        (event.reported_t, (i + 1) / rate_hz)
        for i in range(mv.shape[1])
        for event in monitor.feed(Block(i, mv[:, i : i + 1]))
        if isinstance(event, Beat)
    ]
    assert len(said) >= 3
    assert all(reported_t == t for reported_t, t in said)


@pytest.mark.parametrize("samples", [0, 1, 40])
def test_next_to_no_signal(samples):
    assert not watch(np.ones(samples)).of(Beat)


@pytest.mark.parametrize("rate_hz", [250, 2000])
def test_the_traces_are_compressed(rate_hz):
    seen = watch_source(Simulator(duration_s=32, rate_hz=rate_hz))
    assert len(points(seen, 0)) == pytest.approx(4000, abs=4)
    assert len(points(seen, 2)) == 32 * rate_hz / 4
    assert {trace.channel: trace.points_per_s for trace in seen.of(Trace)} == {0: 125, 1: 125, 2: rate_hz / 4}


class Bed:
    def __init__(self, scenario, seconds, **more):
        self.mv, self.fed = simulated(scenario, seconds, **more)[0], 0
        self.monitor = Monitor(info_for(self.mv, 250))

    def until(self, t):
        start, self.fed = self.fed, round(t * 250)
        return Seen(self.monitor.feed(Block(start, self.mv[:, start : self.fed])))

    def apply(self, command):
        return Seen(self.monitor.apply(command))


def test_new_limits_take_effect():
    bed = Bed("normal", 20)
    assert not bed.until(10).raised
    assert bed.apply(commands.SetLimits(Limits(hr_low=78))).of(Status)[0].limits.hr_low == 78
    assert bed.until(20).raised.keys() == {"hr_low"}


def test_the_band_changes_the_trace_and_not_the_measurements():
    plain, changed = Bed("normal", 20), Bed("normal", 20)
    plain.until(5), changed.until(5), changed.apply(commands.SetBand("surgical"))
    plain, changed = plain.until(20), changed.until(20)
    assert points(changed, 0).max() < 0.9 * points(plain, 0).max()
    assert changed.waves == plain.waves


def test_standby_is_quiet_and_blank_and_alarms_return_after_it():
    bed = Bed("asystole", 60)
    bed.until(30)
    entering = bed.apply(commands.Standby())
    assert "asystole" in entering.changes("cleared")
    assert entering.of(Annunciation)[-1].alarms == ()
    waiting = bed.until(50)
    assert {type(event) for event in waiting.events} == {Vitals}
    assert set(waiting.rates()) == {None}
    bed.apply(commands.Standby(on=False))
    assert 54 <= bed.until(60).raised["asystole"] <= 55


def test_a_new_patient_inherits_nothing():
    bed = Bed("normal", 80)
    assert bed.until(60).vitals(60).qtc_change_ms is not None
    bed.apply(commands.SetLimits(Limits(hr_high=200)))
    (left,) = bed.apply(commands.Discharge()).of(Status)
    (came,) = bed.apply(commands.Admit("paediatric")).of(Status)
    assert (left.standby, left.limits, came.standby) == (True, Limits(), False)
    assert (came.limits, came.admission, came.learning) == (DEFAULT_LIMITS["paediatric"], 2, True)
    after = bed.until(80)
    assert after.vitals(61).hr is None
    assert min(event.t for event in after.of(Beat) + after.waves + after.of(QtBeat)) >= 60
    assert after.vitals(80).qtc_change_ms is None
    assert not after.of(Status)[-1].learning


def test_relearning_accepts_a_new_shape():
    bed = Bed("normal", 80)
    bed.mv[:, 10000:] *= -1
    assert bed.until(60).vitals(60).qt_reason == "too few normal beats"
    bed.apply(commands.Relearn())
    after = bed.until(80)
    assert set(after.labels[3:]) == {"N"}
    assert after.vitals(80).qt_ms is not None


def test_a_lead_that_was_off_is_learned_anew():
    mv, _ = simulated(seconds=70)
    monitor = Monitor(info_for(mv, 250))
    monitor.feed(Block(0, mv[:, :10000]))
    monitor.feed(Block(10000, mv[:, 10000:11000], frozenset({0, 1})))
    after = Seen(monitor.feed(Block(11000, -mv[:, 11000:])))
    assert [status.learning for status in after.of(Status)] == [True, False]
    assert after.vitals(70).qt_ms is not None


def test_a_fault_outside_the_core_is_a_technical_alarm_also_in_standby():
    bed = Bed("normal", 10)
    bed.apply(commands.Standby())
    bed.apply(commands.ReportFault("sound_fault", detail="check the plug"))
    (alarm,) = bed.until(1).of(Annunciation)[-1].alarms
    assert msgspec.structs.astuple(alarm)[:5] == (
        "sound_fault",
        "medium",
        "technical",
        "Speaker fault",
        "check the plug",
    )
    bed.apply(commands.ReportFault("sound_fault", active=False))
    assert bed.until(2).of(Annunciation)[-1].alarms == ()


def test_a_thermometer_that_falls_silent_leaves_no_stale_value():
    mv, _ = simulated(seconds=15)
    seen = Seen(Monitor(info_for(mv, 250)).feed(Block(0, mv, temp_c=37.04)))
    assert (seen.vitals(9).temp_c, seen.vitals(12).temp_c) == (37.0, None)
    assert seen.raised.keys() == {"temp_fault"}


def test_a_restart_brings_back_limits_baseline_and_unacknowledged_alarms():
    before = Bed("asystole", 60, onset_s=50)
    (status,) = before.apply(commands.SetLimits(Limits(hr_high=99))).of(Status)
    seen = before.until(60)
    (baseline,) = (beat for beat in seen.of(QtBeat) if beat.baseline)
    after = Bed("normal", 15, qtc_ms=450)
    restored = after.apply(commands.Restore(status, baseline, seen.of(Annunciation)[-1].alarms))
    assert restored.of(Status)[-1].limits.hr_high == 99
    (shown,) = restored.of(Annunciation)
    assert ([(alarm.name, alarm.ended) for alarm in shown.alarms], shown.sound) == (
        [("asystole", True)],
        "high",
    )
    assert after.until(15).vitals(15).qtc_change_ms == pytest.approx(40, abs=8)


def test_the_example_of_a_source_of_ones_own():
    mv, _ = simulated("asystole", 20, onset_s=12, hr=60)
    script = Path(__file__).parents[2] / "examples" / "own_source.py"
    lines = "\n".join(map(str, mv[0]))
    said = subprocess.run([sys.executable, script], input=lines, capture_output=True, text=True).stdout
    assert "10 s: rate 60, QTc 4" in said
    assert "asystole raised" in said
