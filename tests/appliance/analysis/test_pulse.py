"""The pulse rate, a lost pulse, and the pulse as a witness against a doubtful ECG."""

import numpy as np
import pytest
from scipy import signal

from bedside.appliance import commands
from bedside.appliance.alarms.condition import Condition
from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.pulse.against_ecg import LONGEST_HOLD_S, PulseAgainstEcg
from bedside.appliance.analysis.pulse.watch import PulseWatch
from bedside.appliance.analysis.rhythm.quality import Leads
from bedside.appliance.events import AlarmChange, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.monitor import Monitor
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block, Channel, SourceInfo
from tests.signals import Seen, simulated, steady, watch, watch_source, watch_with

RATE_HZ = 250
LETHAL = ("asystole", "vf", "vt", "extreme_brady", "extreme_tachy")


def pleth(beats_s, seconds, *, sizes=1.0, dicrotic=0.3, seed=0):
    """A quick rise, a second wave and a slow fall, on a large offset that sways with the breath."""
    t = np.arange(seconds * RATE_HZ) / RATE_HZ
    scale = min(np.median(np.diff(beats_s)) / 0.7, 1)
    since = np.maximum(t - np.asarray(beats_s)[:, None] - 0.2, 0) / scale
    waves = (since / 0.14) ** 2 * np.exp(2 - since / 0.07) + dicrotic * np.exp(-(((since - 0.42) / 0.1) ** 2))
    noise = np.random.default_rng(seed).normal(0, 0.01, len(t))
    return 500 + (np.reshape(sizes, (-1, 1)) * waves).sum(axis=0) + 0.1 * np.sin(1.6 * t) + noise


def band_noise(seconds, band_hz, seed=0):
    sections = signal.butter(2, band_hz, "band", fs=RATE_HZ, output="sos")
    noise = signal.sosfilt(sections, np.random.default_rng(seed).normal(size=seconds * RATE_HZ))
    return noise / noise.std()


def without_ecg(wave, **options):
    return watch_with(np.full(len(wave), np.nan), pleth=wave, **options)


def pulse_rates(seen, start=0, stop=np.inf):
    return [vitals.pulse_rate for vitals in seen.of(Vitals) if start <= vitals.t <= stop]


def lethal(seen):
    return {name: t for name, t in seen.raised.items() if name in LETHAL}


@pytest.mark.parametrize("bpm", [25, 45, 72, 130, 180, 240])
@pytest.mark.parametrize("unit", [1e-3, 1e4])
def test_the_rate_needs_no_ecg_and_no_unit(bpm, unit):
    rates = pulse_rates(without_ecg(unit * pleth(steady(bpm, 25), 25)), 13)
    assert rates == pytest.approx([bpm] * len(rates), abs=1)


def test_an_irregular_pulse_has_a_rate():
    intervals_s = np.random.default_rng(1).uniform(0.45, 0.95, 60)
    rates = pulse_rates(without_ecg(pleth(np.cumsum(intervals_s), 35, sizes=intervals_s)), 12)
    assert None not in rates
    assert np.mean(rates) == pytest.approx(60 / 0.7, rel=0.06)


@pytest.mark.parametrize("band_hz", [(0.1, 1), (0.5, 3), (1, 3), (0.5, 8), (1, 100)])
def test_movement_has_no_rate_and_the_monitor_says_so(band_hz):
    seen = without_ecg(band_noise(90, band_hz))
    assert sum(rate is not None for rate in pulse_rates(seen)) <= 5  # by chance, and once at most
    assert "pulse_fault" in seen.raised
    assert "no_pulse" not in seen.raised


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_new_gain_is_no_lost_pulse(gain):
    beats_s = steady(72, 45)
    seen = watch_with(
        simulated(seconds=45)[0], pleth=pleth(beats_s, 45, sizes=np.where(beats_s < 20, 5, 5 * gain))
    )
    assert seen.raised == {}
    assert set(pulse_rates(seen, 30)) == {72}


def test_pulses_that_vanish_under_a_good_ecg():
    beats_s = steady(72, 60)
    seen = watch_with(simulated(seconds=60)[0], pleth=pleth(beats_s[(beats_s < 20) | (beats_s > 45)], 60))
    assert list(seen.raised) == ["no_pulse"]
    assert 25 < seen.raised["no_pulse"] < 30
    assert "patient" in (detail := seen.of(AlarmChange)[0].detail)
    assert "probe" in detail
    assert set(pulse_rates(seen, 26, 45)) == {None}
    assert 45 < seen.changes("cleared")["no_pulse"] < 55


def test_a_pulse_that_fades_is_lost_too():
    beats_s = steady(72, 70)
    wave = pleth(beats_s, 70, sizes=np.clip((50 - beats_s) / 30, 0, 1))
    assert 45 < watch_with(simulated(seconds=70)[0], pleth=wave).raised["no_pulse"] < 60


@pytest.mark.parametrize(
    ("scenario", "raised"), [("pea", True), ("probe_off", False), ("asystole", False), ("bigeminy", False)]
)
def test_no_pulse_in_the_simulator(scenario, raised):
    seen = watch_source(Simulator(scenario, duration_s=55, signals="all"))
    assert ("no_pulse" in seen.raised) == raised
    assert "extreme_brady" not in seen.raised


@pytest.mark.parametrize(("bpm", "name"), [(32, "extreme_brady"), (165, "extreme_tachy")])
def test_the_pulse_sounds_an_extreme_rate_while_the_ecg_is_blind(bpm, name):
    assert list(lethal(without_ecg(pleth(steady(bpm, 20), 20)))) == [name]


def test_the_start_of_a_bigeminy_is_no_extreme_bradycardia():
    seen = watch_source(Simulator("tour", duration_s=125, signals="all"))
    assert "bigeminy" in seen.raised
    assert "extreme_brady" not in seen.raised


@pytest.mark.parametrize("pulses_return", [True, False])
def test_after_an_asystole_no_pulse_waits_a_little_for_the_pulse(pulses_return):
    mv, truth = simulated("asystole", 60, length_s=15)
    wave = pleth(np.array([beat.t for beat in truth if pulses_return or beat.t < 25]), 60)
    seen = watch_with(mv, pleth=wave)
    if pulses_return:
        assert "no_pulse" not in seen.raised
    else:
        assert 0 < seen.raised["no_pulse"] - seen.changes("cleared")["asystole"] <= 8


def blanked(seconds):
    """An ECG that is jolted at 20 s and then shows next to nothing, as with a dried electrode."""
    mv = simulated(seconds=seconds)[0]
    mv[:, 20 * RATE_HZ :] = 0.01 * band_noise(seconds - 20, (0.5, 30))
    mv[:, 19 * RATE_HZ : 20 * RATE_HZ] += band_noise(1, (0.5, 20))
    return mv


def test_a_doubtful_asystole_is_held_for_a_bounded_time_and_never_in_silence():
    alone = watch(blanked(55)).raised["asystole"]
    seen = watch_with(blanked(55), pleth=pleth(steady(72, 55), 55))
    assert seen.raised["asystole"] == pytest.approx(alone + LONGEST_HOLD_S, abs=0.3)
    assert seen.raised["noise"] <= alone


def test_the_hold_ends_with_the_pulse():
    seen = watch_with(blanked(45), pleth=pleth(steady(72, 32), 45))
    assert 32 < seen.raised["asystole"] < 34


def first_vt(wave, *, state="noisy", by_ecg=True, ventricular=0.0, bpm=180):
    """When `vt` gets past the pulse, for a run of unusual beats that begins at 15 s."""
    pulse = PulseWatch(RATE_HZ, 0)
    check, beats_s = PulseAgainstEcg(pulse, lambda _: False), steady(bpm, 40, 15)
    pulse.feed(wave)
    for t in np.arange(0.25, 40, 0.25):
        found = [Found(0, at * RATE_HZ, 6, (1,), (6,), (-3,)) for at in beats_s if t - 1.25 <= at < t - 1]
        classed = [Classed(0, b, "N", ventricular, (False,), False, 60 / bpm, 60 / bpm) for b in found]
        tick = Tick(t, 0, Leads((state,), (False,), (False,)), found, classed, [], [], [], learning=False)
        pulse.step(t)
        if "vt" in check.step(tick, {"vt": Condition(hr=bpm)} if by_ecg and t >= 18 else {}, bpm, Limits()):
            return t
    return None


def test_a_vt_in_noise_is_held_only_by_a_pulse_that_it_has_not_changed():
    beats_s = steady(72, 40)
    assert first_vt(pleth(beats_s, 40)) == 18 + LONGEST_HOLD_S
    assert first_vt(pleth(beats_s, 40), state="good") == 18
    assert first_vt(pleth(beats_s, 40, sizes=np.where(beats_s < 15, 1, 0.4))) == 18
    assert first_vt(pleth(beats_s[(beats_s < 15) | (beats_s > 16)], 40)) == 18
    assert first_vt(pleth(steady(130, 40), 40), bpm=130) == 18  # the pulse is the VT's own


def test_a_run_that_may_be_ventricular_is_vt_if_the_pulse_collapses():
    beats_s, unsure = steady(72, 40), {"state": "good", "by_ecg": False}
    assert 16 < first_vt(pleth(beats_s[beats_s < 15], 40), ventricular=0.3, **unsure) < 18.5
    assert first_vt(pleth(beats_s[beats_s < 15], 40), ventricular=0.05, **unsure) is None
    assert first_vt(pleth(beats_s, 40), ventricular=0.3, **unsure) is None
    assert first_vt(band_noise(40, (0.5, 3)), ventricular=0.3, **unsure) is None


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("scenario", "sure"),
    [
        ("asystole", "asystole"),
        ("standstill", "asystole"),
        ("vt", "vt"),
        ("torsades", "vt"),
        ("vf", "vf"),
        ("block", "extreme_brady"),
        ("svt", "extreme_tachy"),
    ],
)
def test_no_pleth_delays_a_sure_alarm(scenario, sure, seed):
    """Whatever the pleth shows: even a perfect pulse, as from a probe on somebody else."""
    rng = np.random.default_rng(seed)
    mv = simulated(scenario, 32, seed=seed, onset_s=rng.uniform(14, 18))[0][: rng.integers(1, 3)]
    alone = lethal(watch(mv))
    perfect = pleth(steady(rng.uniform(55, 100), 32), 32, seed=seed)
    broken = np.where(band_noise(32, (0.1, 0.5), seed) > 1, np.nan, perfect)
    for wave in perfect, broken if seed % 2 else perfect + band_noise(32, (0.5, 4), seed):
        beside = lethal(watch_with(mv, pleth=wave))
        assert beside[sure] <= alone[sure]
        assert min(beside.values()) <= min(alone.values()) + 2 * (
            sure == "vf"
        )  # VF's first waves are in doubt


@pytest.mark.parametrize("rate_hz", [125, 360])
def test_events_do_not_depend_on_the_blocks(rate_hz):
    simulator = Simulator("pea", duration_s=40, onset_s=8, signals="all", rate_hz=rate_hz)
    samples = np.hstack([block.samples for block in simulator.blocks(10_000)])
    samples[:, 1000:1030] = np.nan

    def events(size):
        monitor = Monitor(simulator.info)
        fed = (monitor.feed(Block(i, samples[:, i : i + size])) for i in range(0, samples.shape[1], size))
        return [event for events in fed for event in events if isinstance(event, Vitals | AlarmChange)]

    whole = events(10**6)
    assert any(getattr(event, "resp_rate", None) for event in whole)
    assert sorted(map(repr, events(17))) == sorted(map(repr, whole))


def test_standby_and_admission_start_afresh():
    samples = np.vstack([simulated(seconds=90)[0][0], pleth(steady(72, 30), 90)])
    monitor = Monitor(SourceInfo(RATE_HZ, (Channel("II"), Channel("Pleth", "pleth"))))
    events = monitor.feed(Block(0, samples[:, :7001])) + monitor.apply(commands.Standby(on=True))
    events += monitor.feed(Block(7001, samples[:, 7001:15_003])) + monitor.apply(commands.Admit("adult"))
    seen = Seen(events + monitor.feed(Block(15_003, samples[:, 15_003:])))
    assert seen.vitals(28).pulse_rate == 72
    assert set(pulse_rates(seen, 29)) == {None}
    assert "no_pulse" not in seen.raised


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate_hz", [90, 249.89, 2000])
def test_wild_samples_do_no_lasting_harm(rate_hz):
    rng, t = np.random.default_rng(0), np.arange(round(110 * rate_hz)) / rate_hz
    waves = {
        "pleth": np.interp(t, np.arange(110 * RATE_HZ) / RATE_HZ, pleth(steady(72, 110), 110)),
        "resp": np.sin(np.pi * t / 2),
    }
    for wave in waves.values():
        for start_s, value in zip(
            rng.uniform(0, 35, 6), (np.inf, np.nan, 1e300, -1e9, 0, 1e-300), strict=True
        ):
            wave[(start_s < t) & (t < start_s + rng.uniform(0, 4))] = value
    vitals = watch_with(np.full(len(t), np.nan), rate_hz, **waves).vitals(109)
    assert (vitals.pulse_rate, vitals.resp_rate) == (72, 15)
