"""The breathing rate and apnoea. `benchmarks/apnoea.py` does the same with real ripple."""

import numpy as np
import pytest

from bedside.appliance.analysis.breathing.watch import BreathingWatch
from bedside.appliance.events import AlarmChange, Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block, Channel, SourceInfo
from tests.signals import Seen, simulated, watch_source, watch_with

RATE_HZ = 125


def chest(resp_rate, hr, *, ripple=0.2, depth=1.0, noise=0.01, irregular=0.02, seconds=130, seed=0):
    """The impedance, and the beats. The rates and sizes are numbers, or functions of time."""
    rng, t = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    resp_rate, hr, ripple, depth = (
        x(t) if callable(x) else x + 0 * t for x in (resp_rate, hr, ripple, depth)
    )
    beats_s = [0.1]
    while beats_s[-1] < seconds:
        beats_s.append(beats_s[-1] + 60 / np.interp(beats_s[-1], t, hr) * np.exp(rng.normal(0, irregular)))
    phase = 2 * np.pi * np.interp(t, beats_s, np.arange(len(beats_s)))
    heart = (np.sin(phase + seed) + 0.4 * np.sin(2 * phase)) / 2.3
    breaths = np.sin(np.pi * np.cumsum(resp_rate) / 60 / RATE_HZ) ** 2
    drift = 0.05 * np.sin(t / 4)
    return 400 + depth * breaths + ripple * heart + drift + rng.normal(0, noise, len(t)), np.array(beats_s)


def watched(wave, beats_s):
    """For each second, the rate and the name of the condition, if any."""
    watch, rates, names = BreathingWatch(RATE_HZ, 0), [None], [None]
    watch.feed(wave)
    for t in np.arange(1, 4 * len(wave) // RATE_HZ + 1) / 4:
        conditions = watch.step(t, beats_s[(t - 0.55 < beats_s) & (beats_s <= t - 0.3)].tolist(), 20)
        if t.is_integer():
            rates.append(watch.values["resp_rate"])
            names.append(next(iter(conditions), None))
    return rates, names


def between(start_s, stop_s, inside, outside):
    return lambda t: np.where((start_s <= t) & (t < stop_s), inside, outside)


def course(times_s, values):
    return lambda t: np.interp(t, times_s, values)


@pytest.mark.parametrize(("resp_rate", "hr"), [(6, 60), (15, 35), (15, 75), (40, 60), (60, 150), (120, 180)])
@pytest.mark.parametrize("unit", [1e-3, 1e5])
def test_the_rate(resp_rate, hr, unit):
    wave, beats_s = chest(resp_rate, hr, seconds=70)
    rates, names = watched(unit * wave, beats_s)
    assert rates[45:] == pytest.approx([resp_rate] * 26, rel=0.05)
    assert set(names) == {None}


APNOEAS = {
    "adult": {"resp_rate": 15, "hr": 72, "ripple": 0.5},
    "slow heart": {"resp_rate": 12, "hr": 36, "ripple": 0.5},
    "irregular heart": {"resp_rate": 15, "hr": 90, "ripple": 0.5, "irregular": 0.2},
    "newborn": {"resp_rate": 50, "hr": 150, "ripple": 1.0},
    "ripple that appears at once": {"resp_rate": 45, "hr": 140, "ripple": between(60, 999, 1.0, 0.05)},
    "bradycardia at the rate of the breathing before": {
        "resp_rate": 60,
        "hr": course((60, 72), (150, 60)),
        "ripple": course((60, 72), (0.3, 1.0)),
    },
    "breathing in step with the heart": {"resp_rate": 60, "hr": course((15, 45), (100, 60)), "ripple": 0.3},
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", APNOEAS)
def test_the_ripple_is_not_counted_in_apnoea(case, seed):
    rates, names = watched(*chest(**APNOEAS[case], depth=between(0, 60, 1, 0), seed=seed))
    assert rates[58] == pytest.approx(APNOEAS[case]["resp_rate"], rel=0.1)
    assert "apnoea" not in names[:76]
    assert set(names[85:]) == {"apnoea"}
    assert set(rates[85:]) == {None}


@pytest.mark.parametrize("hr", [40, 75, 150])
def test_apnoea_from_the_start(hr):
    rates, names = watched(*chest(15, hr, depth=0))
    assert set(rates) == {None}
    assert set(names[32:]) == {"apnoea"}


def test_a_long_apnoea_does_not_end_in_counting_noise():
    names = watched(*chest(15, 75, ripple=0.05, depth=between(0, 40, 1, 0), noise=0.03, seconds=600))[1]
    assert set(names[65:]) == {"apnoea"}


def test_one_gasp_does_not_end_it_but_breathing_does():
    depth = course((39.9, 40, 79.9, 80, 84, 84.1, 107.9, 108), (1, 0, 0, 1, 1, 0, 0, 1))
    rates, names = watched(*chest(15, 75, depth=depth))
    assert set(names[63:110]) == {"apnoea"}
    assert set(names[119:]) == {None}
    assert rates[130] == pytest.approx(15, abs=1)


@pytest.mark.parametrize("depth", [0.2, 8])
def test_a_new_depth_is_learned(depth):
    rates, names = watched(*chest(18, 75, ripple=0.05, depth=between(0, 60, 1, depth)))
    assert set(names[85:]) == {None}
    assert rates[100:] == pytest.approx([18] * 31, abs=1)


def test_a_line_that_stops_dead_is_apnoea_and_one_that_never_moved_is_a_fault():
    wave, beats_s = chest(15, 75, seconds=70)
    wave[40 * RATE_HZ :] = wave[40 * RATE_HZ]
    assert set(watched(wave, beats_s)[1][63:]) == {"apnoea"}
    assert set(watched(0 * wave + 7, beats_s)[1][4:]) == {"resp_fault"}


@pytest.mark.parametrize("how", ["gap", "lead off"])
def test_no_signal_is_a_technical_alarm_and_never_apnoea(how):
    samples = np.vstack([simulated(seconds=100, rate_hz=RATE_HZ)[0][0], chest(15, 72, seconds=100)[0]])
    monitor = Monitor(SourceInfo(RATE_HZ, (Channel("II"), Channel("Resp", "resp"))))
    before, during, after = np.hsplit(samples, [30 * RATE_HZ, 70 * RATE_HZ])
    during[1] = np.nan if how == "gap" else 0
    blocks = (
        Block(0, before),
        Block(30 * RATE_HZ, during, frozenset([1] * (how != "gap"))),
        Block(70 * RATE_HZ, after),
    )
    seen = Seen([event for block in blocks for event in monitor.feed(block)])
    assert list(seen.raised) == ["resp_fault"]
    assert seen.raised["resp_fault"] < 40
    assert {v.resp_rate for v in seen.of(Vitals) if 33 <= v.t <= 70} == {None}
    assert seen.vitals(100).resp_rate == 15


@pytest.mark.parametrize(("resp_rate", "name"), [(6, "resp_low"), (40, "resp_high")])
def test_the_limits(resp_rate, name):
    mv = simulated(seconds=70, rate_hz=RATE_HZ)[0]
    assert list(watch_with(mv, RATE_HZ, resp=chest(resp_rate, 72, ripple=0, seconds=70)[0]).raised) == [name]


@pytest.mark.parametrize(("patient", "hr", "resp_rate"), [("adult", 72, 14), ("neonatal", 150, 50)])
def test_the_simulators_apnoea(patient, hr, resp_rate):
    simulator = Simulator("apnoea", duration_s=70, onset_s=40, hr=hr, resp_rate=resp_rate)
    seen = watch_source(simulator, Options(patient=patient))
    assert seen.vitals(38).resp_rate == pytest.approx(resp_rate, rel=0.08)
    assert 56 < seen.raised["apnoea"] < 65
    assert next(e for e in seen.of(AlarmChange) if e.name == "apnoea").priority == "high"
