from dataclasses import replace

import numpy as np
import pytest

from bedside.appliance.commands import Acknowledge, Admit
from bedside.appliance.events import Annunciation, Trace, Vitals
from bedside.appliance.monitor import Monitor
from bedside.drivers.oximeter import CHANNELS
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block, SourceInfo
from tests.drivers.reading import samples_of
from tests.signals import Seen, watch_source

ALONE = SourceInfo(250, CHANNELS)


def alone(spo2, rate=np.nan, size=2500):
    """A unit with no ECG, and a saturation for each second."""
    pleth = samples_of(Simulator(signals="all", duration_s=len(spo2)))[3]
    rows, monitor = np.stack([pleth, np.repeat(spo2, 250), np.full(len(pleth), rate)]), Monitor(ALONE)
    blocks = (Block(n, rows[:, n : n + size]) for n in range(0, len(pleth), size))
    return Seen([event for block in blocks for event in monitor.feed(block)] + monitor.finish())


def test_a_desaturation_from_start_to_end():
    seen = watch_source(Simulator("desat", length_s=50, duration_s=100))
    assert [seen.vitals(t).spo2 for t in (15, 69, 99)] == pytest.approx([97, 72, 97], abs=1)
    assert seen.raised == pytest.approx({"spo2_low": 44, "desat": 60}, abs=2)
    assert seen.changes("cleared").keys() == {"spo2_low", "desat"}


def test_a_probe_that_is_off_blanks_at_once_and_is_no_arrest():
    seen = watch_source(Simulator("probe_off", duration_s=65))
    vitals = seen.vitals(21)
    assert (vitals.spo2, vitals.pulse_rate, vitals.notes["spo2"]) == (None, None, "probe off")
    assert seen.raised["spo2_off"] == pytest.approx(25, abs=0.5)
    assert "no_pulse" not in seen.raised
    assert seen.changes("cleared")["spo2_off"] < 52
    assert seen.vitals(60).spo2 >= 96


@pytest.mark.parametrize("has_ecg", [True, False])
def test_an_acknowledged_probe_stays_on_show_and_reminds_only_where_nothing_else_is_monitored(has_ecg):
    source = Simulator("probe_off", onset_s=5, length_s=200, duration_s=140)
    places = [0, 3, 5] if has_ecg else [3, 5]
    monitor = Monitor(replace(source.info, channels=tuple(source.info.channels[n] for n in places)))
    shown = []
    for block in source.blocks(250):
        off = frozenset(new for new, old in enumerate(places) if old in block.lead_off)
        events = monitor.feed(Block(block.start, block.samples[places], off))
        events += monitor.apply(Acknowledge()) if block.stop == 250 * 12 else []
        shown += [event for event in events if isinstance(event, Annunciation) and event.t > 13]
    assert any(each.sound for each in shown) != has_ecg
    assert all([alarm.name for alarm in each.alarms] == ["spo2_off"] for each in shown)


def test_a_module_that_repeats_its_number_without_a_pulse_is_not_believed():
    source = Simulator("pea", duration_s=70)
    rows = samples_of(source)
    rows[5] = 97
    seen = Seen(Monitor(source.info).feed(Block(0, rows)))
    assert "no_pulse" in seen.raised
    assert (seen.vitals(69).spo2, seen.vitals(69).pulse_rate) == (None, None)


def test_a_unit_without_ecg_measures_and_alarms():
    seen = alone([97] * 20 + [75] * 20)
    assert (seen.vitals(19).spo2, seen.vitals(19).pulse_rate) == (97, pytest.approx(72, abs=2))
    assert seen.vitals(19).hr is None
    assert seen.raised.keys() == {"desat", "spo2_low"}
    assert {trace.channel for trace in seen.of(Trace)} == {0}


def test_the_modules_own_pulse_rate_is_shown_and_alarms():
    seen = alone([97] * 20, rate=35)
    assert seen.vitals(19).pulse_rate == 35
    assert "pulse_low" in seen.raised


def test_a_short_loss_is_no_alarm_but_a_long_one_and_many_short_ones_are():
    brief, long = (alone([97] * 20 + [np.nan] * seconds + [97] * 5) for seconds in (8, 14))
    assert (brief.raised, brief.vitals(23).spo2, brief.vitals(23).notes) == (
        {},
        None,
        {"spo2": "weak signal"},
    )
    assert long.raised == pytest.approx({"spo2_lost": 32}, abs=0.5)
    assert "spo2_lost" in alone([97] * 10 + ([np.nan] * 7 + [97] * 2) * 5).raised


def test_a_low_saturation_that_keeps_dropping_out_is_never_silent():
    seen = alone([97] * 10 + ([70] * 5 + [np.nan] * 6) * 2)
    assert seen.raised["spo2_lost"] < 18
    assert "last reading 70 %" in next(a.alarms[0].detail for a in seen.of(Annunciation) if a.alarms)


@pytest.mark.parametrize("none", [0, 127, -1, np.inf])
def test_a_modules_code_for_no_value_is_no_value(none):
    assert {vitals.spo2 for vitals in alone([none] * 5).of(Vitals)} == {None}


def test_the_blocks_do_not_matter():
    spo2 = [97] * 6 + [np.nan] * 3 + [85] * 14
    whole, cut = alone(spo2, size=10_000), alone(spo2, size=7)
    assert whole.of(Vitals | Annunciation) == cut.of(Vitals | Annunciation)


def test_a_new_patient_does_not_get_the_last_ones_reading():
    monitor = Monitor(ALONE)
    monitor.feed(Block(0, np.full((3, 1200), 70.0)))
    monitor.apply(Admit())
    seen = Seen(monitor.feed(Block(1200, np.full((3, 500), np.nan))))
    assert ([vitals.spo2 for vitals in seen.of(Vitals)], seen.raised) == ([None, None], {})
