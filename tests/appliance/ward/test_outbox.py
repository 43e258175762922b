import errno
import threading
from contextlib import closing

import pytest

from bedside.appliance.storage.durable import files
from bedside.appliance.ward.bed import _outbox
from bedside.appliance.ward.bed._journal import Journal, journal_path
from bedside.appliance.ward.bed._outbox import Outbox
from bedside.appliance.ward.messages import BedEvent, FetchEvents
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.beds import NAME, Bed, alarm, second, status
from tests.brokers import Subscriber, free_port, wait_until

pytestmark = pytest.mark.usefixtures("quick")


def opened(folder, name=NAME, **how):
    return closing(Outbox(folder, name, lambda: None, **how))


def stock(folder, count=5):
    with opened(folder) as outbox:
        for n in range(count):
            outbox.add(event(n))
        return outbox.waiting(count)


def event(n, admission=0, detail=""):
    return BedEvent(
        **{"unit": "0000000a", "run": "0000000b", "id": f"e{n}", "previous": None, "admission": admission},
        **{"t": n, "time": 0, "name": "vt", "state": "raised", "priority": "high", "kind": "physiological"},
        **{"text": "VT", "detail": detail},
    )


def heard_times(listener, count):
    wait_until(lambda: len(listener.all("events")) >= count)
    return [event.t for event in listener.all("events")]


def test_events_wait_across_restarts_and_go_once_in_order(mosquitto, listener, tmp_path):
    runs = []
    for times in (range(1, 121), range(121, 131)):
        with Bed(f"mqtt://127.0.0.1:{free_port()}", data_dir=tmp_path) as bed:
            bed.take(*map(alarm, times))
            runs.append(bed.publisher.run)
    for t in (131, 132):
        with Bed(mosquitto.url, data_dir=tmp_path) as bed:
            bed.take(alarm(t))
            assert heard_times(listener, t) == list(range(1, t + 1))
    events = listener.all("events")
    assert [events[0].run, events[120].run] == runs
    assert [event.previous for event in events[1:]] == [event.id for event in events[:-1]]


def test_a_station_that_was_away_fetches_what_it_missed(mosquitto):
    with Bed(mosquitto.url) as bed:
        bed.linked().take(*map(alarm, range(1, 131)))
        with Subscriber(mosquitto.url) as station:
            last = f"{bed.publisher.unit}-{bed.publisher.run}-130"
            wait_until(lambda: bed.take(*second(1)) or last in [v.last_event for v in station.all("vitals")])
            first = bed.ask(station, bed.command(FetchEvents, after="unknown"))
            rest = bed.ask(station, bed.command(FetchEvents, after=first.cursor))
            nothing = bed.ask(station, bed.command(FetchEvents, after=rest.cursor))
    assert [event.t for event in first.events + rest.events] == list(range(1, 131))
    assert (len(first.events), rest.cursor, nothing.events, nothing.cursor) == (100, last, (), last)


def test_a_station_can_still_fetch_the_events_of_a_discharged_patient(mosquitto, listener):
    with Bed(mosquitto.url) as bed:
        bed.linked().take(status(1, "a" * 16), alarm(1), status(2, "b" * 16), alarm(2))
        assert heard_times(listener, 2) == [1, 2]
        fetched = bed.ask(listener, bed.command(FetchEvents)).events
    assert [(event.admission, event.stay) for event in fetched] == [(1, "a" * 16), (2, "b" * 16)]


def test_a_renamed_bed_sends_what_waited_and_says_where_it_happened(mosquitto, listener, tmp_path):
    stock(tmp_path, 2)
    with Bed(mosquitto.url, name=BedName("South", "9"), data_dir=tmp_path) as bed:
        bed.take(alarm(2))
        assert heard_times(listener, 3) == [0, 1, 2]
    assert [(event.ward, event.bed) for event in listener.all("events")] == [("North", "4")] * 2 + [
        (None, None)
    ]


def test_the_bounds_hold_in_memory_and_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(_outbox, "KEPT_SENT", 3)
    monkeypatch.setattr(_outbox, "MOST_UNSENT", 2)
    with opened(tmp_path / "data") as outbox:
        for n in range(1000):
            outbox.add(event(n))
            if n < 996:
                outbox.mark_sent(f"e{n}")
        assert outbox.flush(60)
        outbox.mark_sent("e0")
    path = journal_path(tmp_path / "data")
    with opened(tmp_path / "data") as outbox:
        assert [kept.t for kept in outbox.after(None)[0]] == [993, 994, 995, 998, 999]
    assert path.read_bytes().count(b"physiological") < 600
    assert [each.stat().st_mode & 0o777 for each in (path, *path.parents[:2])] == [0o600, 0o700, 0o700]


def test_a_demo_leaves_a_patients_events_alone(tmp_path):
    stock(tmp_path)
    with opened(tmp_path, demo=True) as outbox:
        assert outbox.waiting(9) == []


def test_one_bad_bit_anywhere_costs_no_event_and_alters_none(tmp_path):
    events, path = stock(tmp_path, 3), journal_path(tmp_path)
    data = path.read_bytes()
    for at in range(0, len(data), 13):
        path.write_bytes(spoilt := data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        with opened(tmp_path) as outbox:
            assert outbox.flush(60) and outbox.waiting(9) == events and "damaged" in outbox.fault
        (aside,) = path.parent.glob("*.damaged")
        assert aside.read_bytes() == spoilt
        aside.unlink()


def test_worse_damage_costs_only_the_event_that_it_hits(tmp_path):
    stock(tmp_path)
    (path := journal_path(tmp_path)).write_bytes(path.read_bytes().replace(b'"id":"e2"', bytes(9)))
    for fault in (True, False):
        with opened(tmp_path) as outbox:
            assert outbox.flush(60) and bool(outbox.fault) == fault
            assert [kept.t for kept in outbox.waiting(9)] == [0, 1, 3, 4]


def test_a_newer_format_is_left_unharmed(tmp_path):
    stock(tmp_path)
    (newer := journal_path(tmp_path).with_suffix(".v3")).write_bytes(b"later")
    with opened(tmp_path) as outbox:
        assert "newer version" in outbox.fault and len(outbox.waiting(9)) == 5
    assert newer.read_bytes() == b"later"


def test_an_unwritable_folder_does_not_stop_the_events(mosquitto, listener, tmp_path):
    (tmp_path / "file").touch()
    with Bed(mosquitto.url, data_dir=tmp_path / "file" / "data") as bed:
        bed.take(alarm(1))
        assert heard_times(listener, 1) == [1]
        assert "Not a directory" in bed.publisher.storage_fault


def test_a_full_disk_loses_nothing_across_a_restart_and_is_used_again(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "")

    stock(tmp_path, 2)
    with monkeypatch.context() as patch:
        patch.setattr(files, "write_all", full)
        for n in (2, 3):
            with opened(tmp_path) as outbox:
                outbox.add(event(n))
                outbox.mark_sent(f"e{n - 2}")
                assert outbox.flush(60) and "disk is full" in outbox.fault
    for _ in range(2):
        with opened(tmp_path) as outbox:
            assert outbox.flush(60) and outbox.fault is None
            assert ([kept.t for kept in outbox.waiting(9)], outbox.newest_sent) == ([2, 3], "e1")


def test_a_hung_disk_does_not_hold_events_back(mosquitto, listener, tmp_path, monkeypatch):
    freed, write = threading.Event(), Journal.write
    monkeypatch.setattr(Journal, "write", lambda *given, **how: freed.wait() and write(*given, **how))
    with Bed(mosquitto.url, data_dir=tmp_path) as bed:
        bed.take(*map(alarm, range(1, 31)))
        assert heard_times(listener, 30) == list(range(1, 31))
        freed.set()


def test_two_monitors_of_one_name_and_folder_are_two_units(mosquitto, listener, tmp_path):
    with Bed(mosquitto.url, data_dir=tmp_path) as one, Bed(mosquitto.url, data_dir=tmp_path) as two:
        for bed in (one, two):
            bed.linked().take(*second(1))
        wait_until(lambda: len({wave.unit for wave in listener.all("wave")}) == 2)
