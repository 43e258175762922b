"""Grouping, the time-out, and alarms that are switched off."""

import pytest
from msgspec.structs import replace

from bedside.appliance.alarms.condition import Condition
from bedside.appliance.alarms.episodes import AlarmList, Regrouping, episodes_of
from bedside.appliance.alarms.machine import QUIET_FOR_S, SOUND_AGAIN_S
from bedside.appliance.commands import Admit, Discharge, Restore, Standby, SwitchAlarm
from bedside.appliance.events import AlarmChange, AlarmSwitch, Annunciation, Status
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.appliance.storage.stay._state import restored, saved
from bedside.drivers.simulator import Simulator
from bedside.errors import BedsideError
from bedside.ui.text.episodes import aftermath_of
from tests.appliance.alarms.test_machine import Bench
from tests.signals import Seen, simulated, watch


@pytest.fixture
def bench():
    bench = Bench()
    bench.timeout_s = 300
    return bench


def episodes(changes):
    alarms = AlarmList()
    for change in changes:
        alarms.note(change)
    return episodes_of(alarms.alarms)


def names(bench):
    return [[alarm.name for alarm in episode.alarms] for episode in episodes(bench.log)]


@pytest.mark.parametrize(
    ("scenario", "more", "name", "length_s", "hr"),
    [
        ("vt", {"length_s": 8}, "vt", 8, 170),
        ("vf", {"length_s": 15}, "vf", 15, None),
        ("asystole", {"length_s": 12}, "asystole", 12.5, None),
        ("brady", {"length_s": 25, "hr": 32}, "extreme_brady", 22, 32),
    ],
)
def test_one_event_is_one_episode_also_when_it_is_regrouped(scenario, more, name, length_s, hr):
    changes = watch(simulated(scenario, 70, **more)[0]).of(AlarmChange)
    [episode] = episodes(changes)
    assert (episode.gravest.name, len(episode.alarms) > 1) == (name, True)
    assert (episode.end - episode.start, episode.hr) == pytest.approx((length_s, hr), abs=3)
    older = (replace(change, episode=None, began=None, until=None) for change in changes)
    assert [each.names for each in episodes(map(Regrouping(), older))] == [episode.names]


def test_each_vt_keeps_its_own_episode_however_long_the_pvcs_go_on(bench):
    for _ in range(2):
        bench.hold(60, "pvc_rate")
        bench.hold(5, "pvc_rate", "vt", "hr_high")
    assert names(bench) == [["pvc_rate"], ["vt", "hr_high"], ["vt", "hr_high"]]


def test_what_outlasts_an_event_does_not_lengthen_it(bench):
    bench.hold(5, "vt", "af")
    bench.hold(600, "af")
    [episode] = episodes(bench.log)
    assert (episode.end, aftermath_of(episode)) == (5, "A-fib goes on")
    bench.hold(10)
    assert aftermath_of(episodes(bench.log)[0]) == "A-fib until 10 min later"


def test_alarms_of_different_sorts_stay_apart(bench):
    bench.hold(12, "hr_high", "temp_high", "storage_fault")
    assert sorted(names(bench)) == [["hr_high"], ["storage_fault"], ["temp_high"]]


@pytest.mark.parametrize(("gap_s", "count", "sound"), [(290, 1, None), (310, 2, "medium")])
def test_an_alarm_that_is_back_within_the_time_out_shows_without_a_sound(bench, gap_s, count, sound):
    assert "medium" in bench.hold(1, "pause")
    bench.hold(gap_s)
    assert (set(bench.hold(1, "pause")), bench.shown, len(names(bench))) == ({sound}, ["pause"], count)


def test_with_no_time_out_every_alarm_sounds(bench):
    bench.timeout_s = 0
    bench.hold(1, "pause")
    bench.hold(6)
    assert bench.hold(0.25, "pause") == ["medium"]


@pytest.mark.parametrize("name", ["extreme_brady", "vt", "lead_off", "temp_high"])
def test_only_lesser_rhythm_alarms_are_ever_quiet(bench, name):
    for _ in range(3):
        assert bench.hold(11, name)[-1]
        bench.press("acknowledge")
        assert bench.hold(20)[-1] is None


def test_anything_graver_sounds_at_once(bench):
    bench.hold(1, pause=Condition(severity=2.1))
    bench.hold(20)
    assert bench.hold(0.25, pause=Condition(severity=2.3)) == [None]
    assert bench.hold(0.25, pause=Condition(severity=2.7)) == ["medium"]
    bench.hold(20)
    assert bench.hold(0.25, "pause") == [None]
    assert bench.hold(0.25, "pause", "pvc_run") == ["medium"]


def test_a_quiet_alarm_is_not_quiet_for_ever(bench):
    bench.hold(1, "bigeminy")
    bench.hold(20)
    assert bench.hold(200, "bigeminy").index("low") == 4 * QUIET_FOR_S
    bench.hold(20)
    sounds = [sound for _ in range(40) for sound in bench.hold(1, "bigeminy") + bench.hold(59)]
    assert sounds.index("low") / 4 == pytest.approx(SOUND_AGAIN_S, abs=60)


def test_an_alarm_that_was_never_heard_sounds_when_it_is_back(bench):
    bench.hold(3, "extreme_tachy", "hr_high")
    bench.hold(60)
    assert bench.hold(3, "hr_high")[-1] == "medium"
    assert len(names(bench)) == 1


def test_standby_ends_the_time_out(bench):
    bench.hold(1, "pause")
    bench.log += bench.machine.reset(bench.t)
    assert (bench.hold(0.25, "pause"), len(names(bench))) == (["medium"], 2)


class Patient:
    def __init__(self, **options):
        source = Simulator("tachy", onset_s=0)
        self.monitor, self._blocks = Monitor(source.info, Options(**options)), source.blocks(250)

    def after(self, seconds, *commands):
        events = [event for command in commands for event in self.monitor.apply(command)]
        return Seen(events + [e for _ in range(seconds) for e in self.monitor.feed(next(self._blocks))])


def test_a_switch_acts_at_once_is_logged_and_outlasts_standby():
    patient = Patient()
    assert "hr_high" in patient.after(12).raised
    seen = patient.after(0, SwitchAlarm("hr_high"), SwitchAlarm("hr_high"))
    assert (seen.of(AlarmSwitch), seen.changes("cleared")) == (
        [AlarmSwitch(12, "hr_high", True)],
        {"hr_high": 12},
    )
    assert (seen.of(Annunciation)[-1].alarms, seen.of(Status)[-1].alarms_off) == ((), ("hr_high",))
    assert not patient.after(12, Standby(), Standby(False)).raised
    assert patient.after(5, SwitchAlarm("hr_high", off=False)).of(Annunciation)[-1].sound == "medium"


@pytest.mark.parametrize("commands", [[Admit()], [Discharge(), Standby(False)]])
def test_a_switch_ends_with_the_stay(commands):
    patient = Patient(alarms_off=("af",))
    assert patient.after(1).of(AlarmSwitch) == [AlarmSwitch(0, "af", True)]
    patient.after(1, SwitchAlarm("hr_high"))
    seen = patient.after(12, *commands)
    assert ("hr_high" in seen.raised, seen.of(Status)[-1].alarms_off) == (True, ("af",))


@pytest.mark.parametrize("name", ["asystole", "vf", "vt", "extreme_brady", "extreme_tachy", "lead_off", ""])
def test_lethal_and_technical_alarms_cannot_be_switched_off(name):
    with pytest.raises(BedsideError, match=r"cannot be switched off|no alarm"):
        Patient().after(0, SwitchAlarm(name))
    with pytest.raises(BedsideError):
        Patient(alarms_off=(name,))


def test_a_restart_keeps_the_switches_and_a_changed_setting_wins():
    status = Patient(alarms_off=("af",)).after(0, SwitchAlarm("hr_high")).of(Status)[-1]
    state = saved(Restore(status), Options(alarms_off=("af",)))
    for setting, off in ((("af",), {"af", "hr_high"}), (("pause",), {"pause", "hr_high"})):
        seen = Patient(alarms_off=setting).after(12, restored(state, Options(alarms_off=setting)))
        assert (set(seen.of(Status)[-1].alarms_off), seen.raised) == (off, {})
