import numpy as np
from msgspec.structs import replace

from bedside.appliance.events import AlarmChange, BeatLabel, QtBeat, Status, Trace, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.storage.alarm_log import MAX_STRIPS
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.trends import TREND_S

STATUS = Status(0.0, "adult", Limits(), "monitor", "fridericia")


def play(memory, first_s, stop_s):
    """A trace whose every point holds its own index."""
    for start in range(first_s * 125, stop_s * 125, 25):
        memory.take([Trace(0, start, 125.0, np.arange(start, start + 25, dtype=np.float32))])


def alarm(t, state="raised", name="vt", priority="high"):
    return AlarmChange(t, name, state, priority, "physiological", name)


def test_the_history_is_the_last_4000_points():
    play(memory := Memory(), 0, 40)
    assert memory.history.traces[0].start == 1000
    np.testing.assert_array_equal(memory.history.traces[0].points, np.arange(1000, 5000))


def test_a_gap_stays_a_gap_however_long():
    play(memory := Memory(), 0, 2)
    play(memory, 3, 4)
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(memory.history.traces[0].points)), range(250, 375))
    play(memory, 10**5, 10**5 + 1)
    assert np.isnan(memory.history.traces[0].points).sum() == 4000 - 125
    assert memory.history.end_s == 10**5 + 1


def test_labels_are_corrected_and_age_out():
    memory = Memory()
    memory.take([BeatLabel(1.0, "N"), BeatLabel(30.0, "N"), BeatLabel(30.0, "V"), BeatLabel(40.0, "S")])
    assert memory.history.labels == (BeatLabel(30.0, "V"), BeatLabel(40.0, "S"))


def test_an_alarm_keeps_24_seconds_before_it_and_8_after():
    play(memory := Memory(), 0, 50)
    memory.take([alarm(50.0)])
    play(memory, 50, 120)
    memory.take(
        [alarm(120.0, "cleared"), alarm(121.0, "acknowledged"), alarm(122.0), alarm(123.0, "cleared")]
    )
    first, second = memory.log.entries
    np.testing.assert_array_equal(first.strip.traces[0].points, np.arange(26 * 125, 58 * 125))
    first, second = first.alarm, second.alarm
    assert (first.cleared_t, first.acknowledged, second.cleared_t, second.acknowledged) == (
        120,
        True,
        123,
        False,
    )


def test_a_flood_of_small_alarms_does_not_push_out_a_lethal_one():
    memory = Memory()
    memory.take([alarm(0.0), *(alarm(float(t), name="noise", priority="low") for t in range(1, 300))])
    kept = [entry.alarm.raised_t for entry in memory.log.entries if entry.strip is not None]
    assert (len(memory.log.entries), len(kept), kept[0], kept[-50:]) == (
        300,
        MAX_STRIPS,
        0,
        [*range(250, 300)],
    )


def test_trends_mark_what_is_missing_and_forget_yesterday():
    memory = Memory()
    memory.take([Vitals(1, hr=60), Vitals(2, hr=61), Vitals(3), Vitals(4, hr=63, temp_c=37.0)])
    np.testing.assert_array_equal(memory.trends.last(5)["hr"][0], [np.nan, 60, 61, np.nan, 63])
    memory.take([Vitals(TREND_S + 3, hr=70)])
    day = memory.trends.last(TREND_S)["hr"][0]
    assert day[np.isfinite(day)].tolist() == [63, 70]


def filled():
    memory = Memory()
    beat = QtBeat(1.0, 0, 250.0, np.zeros(9, np.float32), 8, 0.2, 0.6, 400, 410, baseline=True)
    memory.take([STATUS, Vitals(1, hr=60), alarm(1.0), beat, replace(beat, qt_ms=420, baseline=False)])
    play(memory, 0, 2)
    return memory


def test_a_snapshot_brings_everything_back():
    copy = Memory(filled().snapshot())
    assert (copy.qt_baseline.qt_ms, copy.qt.qt_ms, copy.trends.last(1)["hr"][0, 0]) == (400, 420, 60)
    assert (copy.status, copy.history.end_s, copy.log.entries[0].strip.end_s) == (STATUS, 2, 2)


def test_only_a_new_admission_wipes_it():
    memory = filled()
    memory.take([replace(STATUS, band="surgical")])
    assert memory.vitals.hr == 60
    memory.take([replace(STATUS, admission=1)])
    assert (memory.history.traces, memory.log.entries) == ({}, [])
    assert (memory.qt, memory.qt_baseline, memory.vitals.hr) == (None, None, None)
    assert np.isnan(memory.trends.last(TREND_S)["hr"]).all()
