"""Past stays in the log: how long they are kept, and that an erased one leaves nothing."""

import random
from contextlib import closing

import pytest
from msgspec.structs import replace

from bedside.appliance.ward.messages import Reply
from bedside.appliance.ward.station import retention
from bedside.appliance.ward.station.log import DueStrip
from bedside.appliance.ward.station.log_store import LogStore
from bedside.appliance.ward.station.records import StayRecord
from bedside.appliance.ward.station.trends import KEPT_S, Point, StationRun
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.station.said import Voice

NAME, RUN = BedName("North", "4"), StationRun(1, 0, 10)
ANN, BO = "a" * 16, "b" * 16


@pytest.fixture
def store(tmp_path):
    with closing(LogStore(tmp_path)) as store:
        store.open()
        yield store


def record(stay):
    return StayRecord(stay, "North", "4", 0, 10, "adult", f"Name of {stay}")


def fill(store, stay, number=0, size=10):
    def change(log):
        event = Voice().event(number, stay=stay, detail=stay * (size % 9))
        reply = Reply(
            unit=event.unit, run=event.run, id="r", ok=True, admission=0, waves=(stay.encode() * size,)
        )
        log.add_stays([replace(record(stay), number="9" * size)])
        log.add_event(NAME, event.unit, event)
        log.keep_strip(DueStrip(stay, event.id, 0, False), reply, True)
        log.add_trends(RUN, [(stay, Point(0, 72))])

    store.write(change)


def held(store, stay):
    parts = store.stay(stay), store.entries(stay), store.strip(stay, "e0"), store.trends(stay, RUN, 0)
    return [*map(bool, parts)]


def test_a_past_stay_keeps_its_trends_until_it_has_been_kept_for_long_enough(store):
    fill(store, ANN)
    fill(store, BO)
    store.write(lambda log: log.expire({BO}, 9e9, 100))  # its age starts only now
    store.write(lambda log: log.add_trends(replace(RUN, last=2 * KEPT_S), []))
    store.write(lambda log: log.prune())
    store.write(lambda log: log.expire({BO}, 99, 100))
    assert (held(store, ANN), held(store, BO)) == ([True] * 4, [True] * 3 + [False])
    store.write(lambda log: log.expire({BO}, 1, 100))
    assert (held(store, ANN), held(store, BO)) == ([False] * 4, [True] * 3 + [False])


def test_only_the_latest_past_stays_keep_their_trends(store, monkeypatch):
    monkeypatch.setattr(retention, "WITH_TRENDS", 1)
    fill(store, ANN)
    fill(store, BO)
    for present in ({BO}, set()):
        store.write(lambda log, present=present: log.expire(present, KEPT_S, 9e9))
    store.write(lambda log: log.prune())
    assert (held(store, ANN), held(store, BO)) == ([True] * 3 + [False], [True] * 4)


def test_what_a_bed_sends_again_does_not_bring_an_erased_stay_back_unless_it_goes_on(store):
    fill(store, ANN)
    store.erase([ANN])
    fill(store, ANN)
    assert not any(held(store, ANN))
    store.write(lambda log: log.take_back([record(ANN)]))
    fill(store, ANN)
    assert all(held(store, ANN))


def test_no_byte_of_an_erased_stay_is_left_among_many(store, tmp_path):
    chance = random.Random(1)
    stays = [f"{chance.getrandbits(64):016x}" for _ in range(40)]
    store.write(lambda log: log._db.execute("PRAGMA synchronous = OFF"))
    for number in range(1500):
        fill(store, chance.choice(stays), number, chance.randrange(1, 300))
    for stay in stays[:30]:
        store.erase([stay])
        assert stay.encode() not in b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert all(store.entries(stay) for stay in stays[30:])
