"""Which bed had a moved patient when, and when the old bed may be stopped."""

from math import inf

import pytest

from bedside.appliance.ward.station.admissions import Admissions, _has_nobody
from bedside.appliance.ward.station.records import StayRecord, periods_of
from bedside.appliance.ward.station.remote import Moment, RemoteBed
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.station.said import Voice, alarm


def part(since, to=None, arrived=None):
    return StayRecord("a" * 16, "North", "4", since, to, "adult", arrived=arrived)


@pytest.mark.parametrize(
    ("parts", "edges"),
    [
        ([part(1)], []),
        ([part(1), part(10)], [inf]),  # still on the old bed's leads
        ([part(1, 10), part(10, None, 50)], [10]),
        ([part(1, 60), part(10, None, 50)], [50]),
        ([part(1), part(10, None, 8)], [10]),  # the old bed was forgotten, and may have somebody else
        ([part(1), part(10, 20), part(20, None, 50)], [50, 50]),  # sent on before reaching the second
    ],
)
def test_periods(parts, edges):
    assert [period[1:] for period in periods_of(parts)] == list(
        zip([-inf, *edges], [*edges, inf], strict=True)
    )


def test_a_restart_does_not_move_the_arrival():
    assert part(1, 9, 5).merged(part(20, 20, 18)).arrived == 5


@pytest.mark.parametrize(
    ("vitals", "alarms", "may_stop"),
    [
        ({"quality": ("off", "off")}, [alarm("lead_off", kind="technical")], True),
        ({"quality": ("off", "noisy")}, [], False),
        ({"quality": ("flat",)}, [], False),
        ({"quality": ()}, [], False),
        ({"quality": ("off",), "pulse_rate": 70}, [], False),
        ({"quality": ("off",)}, [alarm("vf", ended=True)], False),
    ],
)
def test_the_old_bed_is_stopped_only_if_nothing_is_lost(vitals, alarms, may_stop):
    voice = Voice()
    remote = RemoteBed(BedName("North", "4"), voice.unit, voice.run, 0)
    remote.take_status(voice.status(remote_control=True))
    remote.take_alarms(voice.alarms(*alarms))
    remote.take_vitals(voice.vitals(hr=None, **vitals), 1, 0)
    remote.judge(Moment(0, 0), linked_since_s=0, broker_fault=None, clash=False)
    assert _has_nobody(remote) == may_stop


@pytest.mark.parametrize(
    ("seen", "is_left"), [("on off", True), ("on off off", True), ("on off on off", False), ("off on", False)]
)
def test_the_old_bed_is_not_stopped_once_somebody_else_may_be_in_it(seen, is_left):
    voice, admissions = Voice(), Admissions(None, None, None)
    remote = RemoteBed(BedName("North", "4"), voice.unit, voice.run, 0)
    remote.take_status(voice.status(remote_control=True))
    remote.take_alarms(voice.alarms())
    for t, leads in enumerate(seen.split(), 1):
        vitals = {"hr": 70, "quality": ("good",)} if leads == "on" else {"hr": None, "quality": ("off",)}
        remote.take_vitals(voice.vitals(**vitals), t, 0)
        remote.judge(Moment(t, 0), linked_since_s=0, broker_fault=None, clash=False)
        verdict = admissions._is_left(remote, "a" * 16)
    assert verdict == is_left
