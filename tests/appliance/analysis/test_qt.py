import numpy as np
import pytest

from bedside.appliance.analysis.qt.correction import corrected_ms
from bedside.appliance.analysis.qt.laguna import laguna
from bedside.appliance.analysis.qt.outcome import Inline
from bedside.appliance.commands import ResetQtBaseline
from bedside.appliance.events import QtBeat, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.drivers.source import Block
from bedside.qt import AveragedBeat
from tests.signals import Seen, info_for, pulses, simulated, steady, watch


@pytest.mark.parametrize(
    ("formula", "qtc_ms"),
    [("bazett", 464.8), ("fridericia", 426.8), ("framingham", 421.6), ("hodges", 430.0)],
)
def test_corrections(formula, qtc_ms):
    assert corrected_ms(360, 0.6, formula) == pytest.approx(qtc_ms, abs=0.05)
    shown = watch(simulated(hr=100)[0], options=Options(qtc_formula=formula)).vitals(30)
    assert shown.qtc_ms == pytest.approx(corrected_ms(shown.qt_ms, 0.6, formula), abs=3)


@pytest.mark.parametrize(
    ("hr", "qtc_ms"),
    [
        (50, 410),
        (72, 350),
        (72, 410),
        (72, 560),
        (50, 600),
        (100, 480),
        (60, 650),
    ],
)
def test_the_value_is_right_and_fresh(hr, qtc_ms):
    mv, truth = simulated(seconds=40, hr=hr, qtc_ms=qtc_ms)
    seen = watch(mv)
    assert [v.qt_ms for v in seen.of(Vitals)[9:]] == pytest.approx([truth[-1].qt_ms] * 31, abs=12)
    assert np.diff([beat.t for beat in seen.of(QtBeat)]).max() <= 15


def test_a_lengthening_of_80_ms_is_followed_and_alarms():
    mv, truth = simulated("long_qt", 290)
    seen = watch(mv)
    assert truth[-1].qt_ms - truth[50].qt_ms == pytest.approx(80, abs=2)
    assert seen.vitals(170).qt_ms - seen.vitals(80).qt_ms == pytest.approx(80, abs=10)
    assert seen.vitals(170).qt_ms == pytest.approx(truth[-1].qt_ms, abs=10)
    assert seen.vitals(170).qtc_change_ms == pytest.approx(85, abs=10)
    assert seen.raised.keys() == {"qtc_change"}
    assert seen.raised["qtc_change"] > 130 + Limits().qtc_delay_s


def test_a_change_of_rate_alone_does_not():
    limits = {"adult": Limits(qtc_change_ms=30, qtc_delay_s=10)}
    seen = watch(simulated("rate_change", 300)[0], options=Options(limits=limits))
    assert seen.vitals(80).qt_ms - seen.vitals(300).qt_ms > 50
    assert not seen.raised


def test_a_long_qtc_alarms_once_it_has_lasted():
    seen = watch(
        simulated(seconds=45, qtc_ms=540)[0], options=Options(limits={"adult": Limits(qtc_delay_s=30)})
    )
    assert seen.raised.keys() == {"qtc_high"}
    assert 30 < seen.raised["qtc_high"] < 42


def test_the_baseline_can_be_reset():
    mv, _ = simulated("long_qt", 200)
    monitor = Monitor(info_for(mv, 250))
    before = Seen(monitor.feed(Block(0, mv[:, :45000])))
    (baseline,) = monitor.apply(ResetQtBaseline())
    assert baseline.baseline
    assert baseline.qtc_ms == before.vitals(180).qtc_ms
    assert abs(Seen(monitor.feed(Block(45000, mv[:, 45000:]))).vitals(200).qtc_change_ms) < 6


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: simulated("noise", 45)[0], "noisy signal"),
        (lambda: simulated("bigeminy", 45)[0], "too few normal beats"),
        (lambda: simulated("tachy", 45, hr=160)[0], "rate too high"),
        (lambda: simulated("asystole", 45)[0], "no heart rate"),
        (lambda: pulses(steady(70, 45), 45, rate_hz=250), "T wave too flat"),
    ],
)
def test_it_refuses_and_says_why(make, reason):
    shown = watch(make()).vitals(45)
    assert (shown.qt_ms, shown.qtc_ms, shown.qtc_change_ms, shown.qt_reason) == (None, None, None, reason)


@pytest.mark.parametrize(("highpass_hz", "warning"), [(0.05, None), (0.5, "0.5 Hz high-pass distorts T")])
def test_a_distorting_front_end_is_flagged(highpass_hz, warning):
    shown = watch(simulated(seconds=15)[0], options=Options(highpass_hz=highpass_hz)).vitals(15)
    assert shown.qt_ms is not None
    assert shown.qt_warning == warning


def test_wander_does_not_move_the_value():
    mv, _ = simulated(seconds=40)
    wander = 0.5 * np.sin(2 * np.pi * 0.25 * np.arange(10000) / 250)
    assert watch(mv + wander).vitals(40).qt_ms == pytest.approx(watch(mv).vitals(40).qt_ms, abs=8)


@pytest.mark.parametrize("sign", [1, -1])
def test_laguna_marks_a_clean_beat(sign):
    mv, truth = simulated(seconds=20)
    assert watch(sign * mv, runner=Inline(laguna)).vitals(20).qt_ms == pytest.approx(truth[-1].qt_ms, abs=20)


def test_laguna_declines_a_flat_line():
    assert laguna(AveragedBeat(np.zeros(320), 250, 0.448, 0.8)) is None
