"""The value through time: changes, leads that come and go, flags, and a person's correction."""

from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from bedside.appliance import commands
from bedside.appliance.analysis.qt.combine import CombinedQt
from bedside.appliance.analysis.qt.outcome import Inline
from bedside.appliance.analysis.qt.watch import QtWatch
from bedside.appliance.events import QtBeat, QtCorrection, QtRefused, Status, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.drivers.source import Block
from bedside.errors import BedsideError
from bedside.qt import QtMarks
from tests.signals import Seen, info_for

QUICK = Options(limits={"adult": Limits(qtc_high_ms=450, qtc_change_ms=30, qtc_delay_s=10)})


def beats(seconds, qt_ms=400, *, t_mv=(0.3, 0.4), notch=0.0, u_mv=0.0, qrs_ms=80, rr_s=(1.0,)):
    """Two leads at 250 Hz. Each QRS begins 0.25 s into its cycle."""
    cycles = []
    for rr in np.resize(rr_s, round(seconds / np.mean(rr_s))):
        ms = 4.0 * np.arange(round(250 * rr)) - 250
        p_wave = 0.1 * np.exp(-(((ms + 120) / 25) ** 2))
        qrs = np.interp(ms / qrs_ms, [0, 0.15, 0.45, 0.8, 1], [0, -0.1, 1.2, -0.25, 0])
        share = np.clip((ms - qrs_ms) / (qt_ms - qrs_ms), 0, 1)
        t_wave = np.sin(np.pi * share**2) ** 1.5 * (1 - notch * np.exp(-(((share - 0.66) / 0.08) ** 2)))
        u_wave = u_mv * np.exp(-(((ms - qt_ms - 90) / 45) ** 2))
        cycles.append(
            [p_wave + gain * qrs + t * t_wave + u_wave for gain, t in zip((1, 0.8), t_mv, strict=True)]
        )
    mv = np.hstack(cycles)
    return mv + np.random.default_rng(0).normal(0, 0.004, mv.shape)


class Bed:
    def __init__(self, options=QUICK, runner=None):
        self.monitor = Monitor(info_for(np.zeros((2, 1)), 250), options, runner and Inline(runner))
        self.seen, self.fed = Seen([]), 0

    def feed(self, mv):
        self.seen.events += self.monitor.feed(Block(self.fed, mv))
        self.fed += mv.shape[1]
        return self.seen.of(Vitals)[-1]

    def apply(self, command):
        events = self.monitor.apply(command)
        self.seen.events += events
        return events

    @property
    def baselines(self):
        return [beat for beat in self.seen.of(QtBeat) if beat.baseline]

    def set_qt(self, beat, qt_ms, lead=0):
        return self.apply(commands.CorrectQt(beat, lead, beat.qrs_on_s + qt_ms / 1000))


def unsure(beat):
    return CombinedQt(beat.qrs_s - 0.036, beat.qrs_s + 0.47, 90, "two T ends: U wave?")


def takes_in_the_u_wave(beat):
    last = np.flatnonzero(beat.samples_mv[:285] > 0.03)[-1]
    return CombinedQt(beat.qrs_s - 0.036, last / beat.rate_hz, 20, "")


@pytest.mark.parametrize(
    ("change_ms", "shape"), [(20, {}), (150, {}), (80, {"t_mv": (0.1, 0.15)}), (80, {"notch": 0.5})]
)
def test_a_lengthening_is_followed_whatever_the_shape(change_ms, shape):
    bed = Bed()
    assert abs(bed.feed(beats(50)).qtc_change_ms) <= 2
    assert bed.feed(beats(26, 400 + change_ms, **shape)).qtc_change_ms == pytest.approx(change_ms, abs=8)


def test_a_lead_that_comes_and_goes_makes_no_change():
    mv = np.vstack([beats(110, 420)[0], beats(110, 380)[1]])
    mv[0, 50 * 250 : 80 * 250] = np.nan
    bed = Bed()
    bed.feed(mv)
    shown = [vitals for vitals in bed.seen.of(Vitals)[50:] if vitals.qt_ms]
    assert len(shown) > 50
    assert {beat.lead for beat in bed.seen.of(QtBeat)} == {0, 1}
    assert max(abs(vitals.qtc_change_ms) for vitals in shown) <= 4


def test_a_flat_t_wave_in_the_first_lead_is_read_from_the_second():
    bed = Bed()
    shown = bed.feed(beats(12, t_mv=(0, 0.4)))
    assert shown.qt_ms == pytest.approx(400, abs=20)
    assert 5 < shown.qt_uncertainty_ms < 40
    assert np.median([waves.qt_ms for waves in bed.seen.waves]) == pytest.approx(400, abs=20)


def test_an_algorithm_gets_every_lead_and_keeps_its_own():
    given = []

    def measure(beat):
        given.append(beat)
        return QtMarks(0.4, 0.8)

    bed = Bed(runner=measure)
    bed.feed(beats(12, t_mv=(0, 0.4)))
    assert bed.feed(beats(26)).qt_ms == 400
    assert all(list(beat.leads_mv) == ["L0", "L1"] for beat in given)
    assert all(np.array_equal(beat.samples_mv, beat.leads_mv["L1"]) for beat in given)


def test_a_wide_qrs_is_flagged_adjusted_and_raises_no_alarm():
    bed = Bed()
    shown = bed.feed(beats(25, 520, qrs_ms=160))
    assert (shown.qt_warning, shown.qtc_ms > 470) == ("wide QRS", True)
    assert shown.qtc_adjusted_ms == pytest.approx(shown.qtc_ms - bed.seen.of(QtBeat)[-1].qrs_ms / 2, abs=2)
    narrow = Bed()
    assert narrow.feed(beats(25, 520)).qtc_adjusted_ms is None
    assert ("qtc_high" in narrow.seen.raised, "qtc_high" in bed.seen.raised) == (True, False)


def test_a_baseline_with_a_wide_qrs_gives_way_to_a_narrow_one():
    bed = Bed()
    bed.feed(beats(50, 480, qrs_ms=160))
    bed.apply(commands.Relearn())
    assert abs(bed.feed(beats(85)).qtc_change_ms) <= 4
    assert [beat.qrs_ms > 120 for beat in bed.baselines] == [True, False]


def test_paced_beats_raise_no_alarm_and_set_no_baseline(monkeypatch):
    def step(self, tick, *rest, step=QtWatch.step):
        marked = [replace(each, beat=replace(each.beat, label="Q")) for each in tick.marked]
        return step(self, SimpleNamespace(t=tick.t, marked=marked), *rest)

    monkeypatch.setattr(QtWatch, "step", step)
    bed = Bed()
    shown = bed.feed(beats(55, 520))
    bed.apply(commands.ResetQtBaseline())
    assert (shown.qt_warning, shown.qtc_ms > 470, shown.qtc_change_ms) == ("paced", True, None)
    assert not bed.baselines
    assert "qtc_high" not in bed.seen.raised


def test_an_irregular_rhythm_is_flagged_until_enough_beats_are_averaged():
    bed = Bed()
    bed.feed(beats(80, 380, rr_s=np.random.default_rng(1).uniform(0.66, 1.1, 100)))
    assert bed.seen.vitals(12).qt_warning == "irregular: few beats yet"
    later = bed.seen.of(Vitals)[45:]
    assert {vitals.qt_warning for vitals in later} == {None}
    assert np.ptp([vitals.qtc_ms for vitals in later]) <= 8
    assert bed.seen.of(QtBeat)[-1].beats > 40


def test_a_doubtful_value_is_refused_until_a_person_settles_it():
    bed = Bed(runner=unsure)
    shown = bed.feed(beats(16, u_mv=0.12))
    assert (shown.qt_ms, shown.qt_reason, bed.seen.of(QtBeat)) == (None, "two T ends: U wave?", [])
    logged, *_, value = bed.set_qt(bed.seen.of(QtRefused)[-1].beat, 400, lead=1)
    assert logged.detail == "lead L1: QT 506 to 400 ms"
    assert (value.qt_ms, value.lead, value.manual) == (pytest.approx(400, abs=1), 1, True)
    shown = bed.feed(beats(36, 460, u_mv=0.12))
    assert (shown.qt_ms, shown.qtc_change_ms) == pytest.approx((460, 60), abs=6)
    assert "qtc_change" in bed.seen.raised
    bed.apply(commands.WithdrawQtCorrection())
    assert bed.seen.of(QtCorrection)[-1].baseline is None
    assert bed.feed(beats(2, 460, u_mv=0.12)).qt_reason == "two T ends: U wave?"


def test_a_correction_keeps_the_change_since_the_baseline():
    bed = Bed(runner=takes_in_the_u_wave)
    bed.feed(beats(50, 360, u_mv=0.1))
    before = bed.feed(beats(26, 400, u_mv=0.1))
    assert (before.qt_ms > 500, before.qtc_change_ms) == (True, pytest.approx(40, abs=6))
    bed.set_qt(bed.seen.of(QtBeat)[-1], 400)
    after = bed.feed(beats(2, u_mv=0.1))
    assert (after.qt_ms, after.qtc_change_ms) == pytest.approx((400, 40), abs=6)
    bed.apply(commands.WithdrawQtCorrection())
    again = bed.feed(beats(2, u_mv=0.1))
    assert (again.qt_ms, again.qtc_change_ms) == pytest.approx((before.qt_ms, before.qtc_change_ms), abs=2)


@pytest.fixture
def corrected():
    bed = Bed()
    bed.feed(beats(12))
    bed.set_qt(bed.seen.of(QtBeat)[-1], 372)
    return bed


def test_a_correction_that_no_longer_fits_is_not_followed(corrected):
    shown = corrected.feed(beats(85, t_mv=(-0.3, -0.4)))
    assert (shown.qt_ms, shown.qt_reason) == (None, "shape changed: set T end")
    assert "qt_unmatched" in corrected.seen.raised


def test_a_correction_outlives_a_restart_but_not_the_patient(corrected):
    seen, bed = corrected.seen, Bed()
    bed.apply(
        commands.Restore(seen.of(Status)[-1], corrected.baselines[-1], (), seen.of(QtCorrection)[-1].beat)
    )
    assert bed.feed(beats(12)).qt_ms == pytest.approx(372, abs=3)
    old = bed.seen.of(QtBeat)[-1]
    bed.apply(commands.Admit())
    assert bed.set_qt(old, 300) == []
    assert bed.feed(beats(16)).qt_ms == pytest.approx(400, abs=15)


@pytest.mark.parametrize(("lead", "qt_ms"), [(2, 400), (0, 100), (0, 900), (0, float("nan"))])
def test_an_impossible_correction_is_refused(lead, qt_ms):
    beat = QtBeat(1.0, 0, 250, np.zeros(320, np.float32), 8, 0.4, 0.8, 400, 400, rr_s=1.0)
    with pytest.raises(BedsideError, match=r"that lead|200 to 800 ms"):
        commands.CorrectQt(beat, lead, 0.4 + qt_ms / 1000)


def test_a_baseline_that_the_first_release_saved_is_followed(corrected):
    beat, bed = corrected.seen.of(QtBeat)[0], Bed()
    old = QtBeat(*(getattr(beat, name) for name in QtBeat.__struct_fields__[:9]), baseline=True)
    bed.apply(commands.Restore(corrected.seen.of(Status)[-1], old))
    assert bed.feed(beats(12, 450)).qtc_change_ms == pytest.approx(50, abs=8)
