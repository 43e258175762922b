import sqlite3
import threading
from contextlib import closing

import pytest

from bedside.appliance.ward.bed._journal import Journal, journal_path
from bedside.appliance.ward.messages import BedEvent, FetchEvents
from bedside.errors import BedsideError
from tests.appliance.ward.beds import NAME, Bed, alarm, second, status
from tests.brokers import Subscriber, free_port, wait_until

pytestmark = pytest.mark.usefixtures("quick")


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
    assert {event.unit for event in events} == {bed.publisher.unit}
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


def test_the_admission_count_survives_a_restart(mosquitto, listener, tmp_path):
    for _ in range(2):
        with Bed(mosquitto.url, data_dir=tmp_path) as bed:
            bed.linked().take(alarm(1, "cleared"), status(admission=1), alarm(2))
    assert heard_times(listener, 4) == [1, 2, 1, 2]
    assert [event.admission for event in listener.all("events")] == [0, 1, 1, 2]


def test_a_run_that_does_not_go_on_with_the_patient_is_an_admission(mosquitto, listener, tmp_path):
    for t, new_patient in enumerate((True, False, True, False)):
        with Bed(mosquitto.url, data_dir=tmp_path, new_patient=new_patient) as bed:
            bed.linked().take(alarm(t))
    assert heard_times(listener, 4) == [0, 1, 2, 3]
    assert [event.admission for event in listener.all("events")] == [0, 0, 1, 1]


def test_a_demo_is_never_the_patients_unit(mosquitto, tmp_path):
    units = []
    for source in (None, "sim", None):
        with Bed(mosquitto.url, source, data_dir=tmp_path) as bed:
            units.append(bed.publisher.unit)
    assert units[0] == units[2] != units[1]


def test_a_discharge_erases_what_was_sent_and_keeps_what_was_not(tmp_path):
    path = journal_path(tmp_path / "data", NAME)
    with closing(Journal(path)) as journal:
        journal.write([event(1, detail="delivered"), event(2, detail="waiting")], ["e1"], 0)
        journal.write([], [], 1)
        assert [kept.id for kept in journal.after(None, 10)] == ["e2"]
    assert b"delivered" not in path.read_bytes()
    assert [each.stat().st_mode & 0o777 for each in (path, *path.parents[:2])] == [0o600, 0o700, 0o700]


def test_a_newer_format_is_refused_unharmed(tmp_path):
    Journal(path := journal_path(tmp_path, NAME)).close()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with pytest.raises(BedsideError, match="has format 2, and this version knows 1; upgrade"):
        Journal(path)
    assert path.read_bytes() == before


def test_a_damaged_file_is_set_aside(tmp_path):
    Journal(path := journal_path(tmp_path, NAME)).close()
    path.write_bytes(b"no database" * 100)
    with closing(Journal(path)) as journal:
        assert journal.fault is None
    assert path.with_suffix(".damaged").read_bytes() == b"no database" * 100


def test_an_unwritable_folder_does_not_stop_the_events(mosquitto, listener, tmp_path, caplog):
    (tmp_path / "file").touch()
    with Bed(mosquitto.url, data_dir=tmp_path / "file" / "data") as bed:
        bed.take(alarm(1))
        assert heard_times(listener, 1) == [1]
    assert "Not a directory" in caplog.text


def test_a_full_disk_loses_nothing_and_is_used_again(tmp_path):
    path = journal_path(tmp_path, NAME)
    with closing(Journal(path)) as journal:
        journal.write([event(0)], [], 0)
        journal._disk.execute("PRAGMA max_page_count = 1")
        journal.write(map(event, range(1, 200)), [], 0)
        assert "disk is full" in journal.fault and len(journal.unsent(999)) == 200
        journal._disk.execute("PRAGMA max_page_count = 10000")
        journal.write([event(200)], ["e0"], 0)
        assert journal.fault is None
    with closing(Journal(path)) as journal:
        assert [kept.t for kept in journal.unsent(999)] == list(range(1, 201))


def test_a_hung_disk_does_not_hold_events_back(mosquitto, listener, tmp_path, monkeypatch):
    freed, write = threading.Event(), Journal.write
    monkeypatch.setattr(Journal, "write", lambda *given: freed.wait() and write(*given))
    with Bed(mosquitto.url, data_dir=tmp_path) as bed:
        bed.take(*map(alarm, range(1, 31)))
        assert heard_times(listener, 30) == list(range(1, 31))
        freed.set()


def test_two_monitors_of_one_name_and_folder_are_two_units(mosquitto, listener, tmp_path):
    with Bed(mosquitto.url, data_dir=tmp_path) as one, Bed(mosquitto.url, data_dir=tmp_path) as two:
        for bed in (one, two):
            bed.linked().take(*second(1))
        wait_until(lambda: len({wave.unit for wave in listener.all("wave")}) == 2)
