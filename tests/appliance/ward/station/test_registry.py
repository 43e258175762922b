"""The station's judgement, with the time in the test's hands."""

import msgspec
import pytest

from bedside.appliance.ward.station import registry
from bedside.appliance.ward.station.central import TICK_S
from bedside.appliance.ward.station.registry import MAX_BEDS, MAX_RUNS, BedRegistry, in_order
from bedside.appliance.ward.station.remote import Moment
from bedside.appliance.ward.station.views import Counts
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.station.said import Voice, alarm, names

NAME = BedName("North", "4")
ONE, TWO = Voice(1), Voice(2)


class Ward:
    def __init__(self):
        self.counts, self.now_s = Counts(), 0.0
        self.registry = BedRegistry(self.counts)

    def hear(self, *messages, name=NAME):
        for message in messages:
            self.registry.take(name, message, self.now_s)

    def join(self, voice, *alarms, name=NAME, **vitals):
        self.hear(voice.status(), voice.alarms(*alarms), voice.vitals(**vitals), name=name)

    def beds(self, after_s=0, linked_since_s=0, fault=None):
        self.now_s += after_s
        verdict = self.registry.judge(Moment(self.now_s, 1000 + self.now_s), linked_since_s, fault)
        return msgspec.to_builtins(in_order(verdict.views))


@pytest.fixture
def ward():
    return Ward()


def is_blank(bed):
    return not bed["online"] and not any(bed["vitals"].values())


def test_a_silent_bed_is_an_alarm_within_five_seconds_and_its_numbers_go_blank(ward):
    ward.join(ONE, alarm("hr_high", "medium"))
    [bed] = ward.beds(3)
    assert (bed["online"], bed["vitals"]["hr"], names(bed)) == (True, 72, ["hr_high"])
    [bed] = ward.beds(2 - 4 * TICK_S)
    assert is_blank(bed) and bed["sound"] == "high"
    assert [(a["name"], a["stale"]) for a in bed["alarms"]] == [("bed_silent", False), ("hr_high", True)]
    ward.hear(ONE.vitals(6))
    assert names(ward.beds()[0]) == ["hr_high"]


def test_an_audio_pause_at_the_bed_does_not_hide_its_loss(ward):
    ward.hear(ONE.status(), ONE.alarms(alarm(), paused_until=120), ONE.vitals())
    assert [ward.beds(after_s)[0]["sound"] for after_s in (1, 4)] == [None, "high"]


@pytest.mark.parametrize(("stopped", "why"), [(True, "shut down"), (False, "check the patient")])
def test_a_last_will_or_a_goodbye_is_an_alarm_at_once(ward, stopped, why):
    ward.join(ONE)
    ward.hear(ONE.status(online=False, stopped=stopped))
    [bed] = ward.beds()
    assert is_blank(bed) and why in bed["alarms"][0]["detail"]


def test_a_lost_broker_blanks_the_beds_and_gives_them_time_to_return(ward):
    ward.join(ONE)
    [bed] = ward.beds(1, None, "gone")
    assert is_blank(bed) and names(bed) == ["broker_lost"]
    [bed] = ward.beds(30, linked_since_s=30)
    assert is_blank(bed) and names(bed) == []
    assert names(ward.beds(4, linked_since_s=30)[0]) == ["bed_silent"]


def test_vitals_without_alarms_do_not_pass_for_a_quiet_bed(ward):
    ward.hear(ONE.status())
    ward.now_s = 4.5
    ward.hear(ONE.vitals())
    assert names(ward.beds()[0]) == ["state_unknown"]


@pytest.mark.parametrize("twin", [TWO, Voice(1, run=2)], ids=["another unit", "a copied card"])
def test_two_beds_with_one_name_are_reported_and_never_merged(ward, twin):
    ward.join(ONE, alarm(), hr=170)
    ward.join(twin, hr=60)
    ward.hear(ONE.vitals(2, hr=171))
    shown = [(bed["vitals"]["hr"], names(bed)) for bed in ward.beds()]
    assert shown == [(171, ["vt", "name_clash"]), (60, ["name_clash"])]
    assert len({remote.stay for remote in ward.registry}) == 2

    ward.hear(twin.status(online=False, stopped=True), ONE.vitals(3))
    assert [(bed["run"], names(bed)) for bed in ward.beds()] == [(ONE.run, ["vt"])]


def test_a_twin_that_falls_silent_is_still_missed(ward):
    ward.join(ONE)
    ward.join(TWO)
    ward.hear(ONE.vitals(2))
    ward.beds(3)
    ward.hear(ONE.vitals(5))
    assert [names(bed) for bed in ward.beds(2)] == [["name_clash"], ["bed_silent", "name_clash"]]


def test_restarts_are_no_clash_even_with_a_late_last_will(ward):
    ward.join(ONE, alarm())
    for run in range(2, 3 * MAX_RUNS):
        ward.join(Voice(1, run))
        ward.hear(Voice(1, run - 1).status(online=False))
        assert [(bed["online"], names(bed)) for bed in ward.beds(1)] == [(True, [])]


def test_a_new_patient_does_not_inherit_the_numbers(ward):
    ward.join(ONE)
    ward.hear(ONE.status(admission=1))
    assert ward.beds()[0]["vitals"]["hr"] is None


def test_an_older_alarm_list_does_not_replace_a_newer(ward):
    ward.join(ONE)
    ward.hear(ONE.alarms(alarm(), t=9), ONE.alarms(t=8))
    assert names(ward.beds()[0]) == ["vt"]


def test_beds_are_in_natural_order_and_those_beyond_the_most_are_counted(ward):
    for number in reversed(range(MAX_BEDS + 1)):
        ward.hear(ONE.vitals(), name=BedName("North", str(number)))
    assert [bed["bed"] for bed in ward.beds()] == [str(number + 1) for number in range(MAX_BEDS)]
    assert ward.counts.refused == 1


def test_a_bed_that_dies_while_there_is_no_room_is_missed_until_it_has_a_tile(ward, monkeypatch):
    monkeypatch.setattr(registry, "MAX_BEDS", 1)
    ward.join(ONE)
    ward.join(TWO, alarm(), name=BedName("North", "5"))
    assert [bed["bed"] for bed in ward.beds(60)] == ["4"] and ward.registry.hides_beds
    ward.registry.remove(next(iter(ward.registry)))
    assert [(bed["bed"], names(bed)) for bed in ward.beds()] == [("5", ["bed_silent", "vt"])]
    assert not ward.registry.hides_beds


def test_a_new_stay_under_the_same_number_is_another_patient(ward):
    stays = []
    for stay in ("a" * 16, "b" * 16):
        ward.hear(ONE.vitals(), ONE.status(stay=stay))
        stays += [(bed["stay"], bed["vitals"]["hr"]) for bed in ward.beds()]
    assert stays == [("a" * 16, 72), ("b" * 16, None)]
