import sqlite3
from contextlib import closing

import pytest

from bedside.appliance.ward.messages import Reply
from bedside.appliance.ward.station import log as module
from bedside.appliance.ward.station import log_store
from bedside.appliance.ward.station.database import FILE_NAME, FORMAT, create
from bedside.appliance.ward.station.log import Log
from bedside.appliance.ward.station.log_store import LogStore
from bedside.appliance.ward.station.records import KeptStrip, StayRecord
from bedside.appliance.ward.station.trends import KEPT_S, Point, StationRun, TrendBuffer
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.station.said import Voice
from tests.disks import Disk

NAME, BED = BedName("North", "4'; DROP TABLE events; --"), Voice()
STAY, NEXT = "a" * 16, "b" * 16
DAY_S, NOW = 86400, 1_800_000_000


@pytest.fixture
def log():
    with closing(Log(create(None))) as log:
        yield log


def opened(folder):
    (store := LogStore(folder)).open()
    return closing(store)


def add(store, *numbers):
    for number in numbers:
        store.write(
            lambda log, n=number: log.add_event(NAME, BED.unit, BED.event(n, stay=STAY, detail="x" * 200))
        )


def ids(log, stay=STAY):
    return sorted(entry.id for entry in log.entries(stay))


def run_station(log, wall_s, rates, apart_s=10):
    """One run of the station, with a rate for each step. Returns the trend as it shows it at the end."""
    buffer = TrendBuffer(500, wall_s)
    for i, hr in enumerate(rates):
        buffer.advance(500 + i * apart_s, wall_s + i * apart_s)
        buffer.add(STAY, BED.vitals(hr=hr))
    log.add_trends(buffer.run, buffer.take())
    log.prune()
    return [(point.time - NOW, point.hr) for point in log.trends(STAY, buffer.run, 0)]


def test_an_event_is_kept_once_and_a_missing_one_holds_the_cursor(log):
    for number in (0, 0, 2):
        log.add_event(NAME, BED.unit, BED.event(number, stay=STAY))
    assert (ids(log), log.cursor(NAME, BED.unit)) == (["e0", "e2"], "e0")
    missed = BED.event(1, stay=STAY), BED.event(2, stay=STAY)
    reply = Reply(unit=BED.unit, run=BED.run, id="c", ok=True, admission=0, events=missed, cursor="e2")
    log.add_fetched(NAME, BED.unit, reply)
    assert (ids(log), log.cursor(NAME, BED.unit)) == (["e0", "e1", "e2"], "e2")


def test_each_stay_has_a_log_of_its_own_also_from_a_bed_that_sends_no_id(log):
    told = ({"stay": STAY}, {"stay": NEXT, "ward": "South", "bed": "1"}, {}, {"admission": 1})
    for number, fields in enumerate(told):
        log.add_event(NAME, BED.unit, BED.event(number, **fields))
    stays = sorted(log.stays(), key=lambda record: record.since)
    assert [(record.ward, ids(log, record.stay)) for record in stays] == [
        ("North", ["e0"]), ("South", ["e1"]), ("North", ["e2"]), ("North", ["e3"])
    ]  # fmt: skip


def test_a_restless_patient_pushes_out_only_their_own_events(log, monkeypatch):
    monkeypatch.setattr(module, "EVENTS_PER_STAY", 2)
    for number in range(5):
        log.add_event(NAME, BED.unit, BED.event(number, stay=NEXT if number else STAY))
    assert (ids(log), ids(log, NEXT)) == (["e0"], ["e3", "e4"])


def test_lesser_alarms_do_not_push_out_an_arrest(log, monkeypatch):
    monkeypatch.setattr(module, "EVENTS_PER_STAY", 4)
    for number in range(10):
        log.add_event(NAME, BED.unit, BED.event(number, stay=STAY, priority="high" if number < 3 else "low"))
    assert ids(log) == ["e1", "e2", "e8", "e9"]


def test_blood_pressures_do_not_push_out_an_arrest(log, monkeypatch):
    monkeypatch.setattr(module, "EVENTS_PER_STAY", 4)
    for number in range(10):
        log.add_event(NAME, BED.unit, BED.event(number, stay=STAY, name="nibp" if number else "vf"))
    assert ids(log) == ["e0", "e7", "e8", "e9"]


def test_trends_keep_the_extremes_and_the_gaps(log):
    buffer = TrendBuffer(0, 100)
    for t, hr in ((0, 70), (1, 180), (2, 72), (10, None)):
        buffer.advance(t, 100 + t)
        buffer.add(STAY, BED.vitals(hr=hr))
    log.add_trends(buffer.run, buffer.take())
    kept = [(p.time, p.hr, p.hr_min, p.hr_max) for p in log.trends(STAY, buffer.run, 0)]
    assert kept == [(100, 72, 70, 180), (110, None, None, None)]


def test_trends_go_after_a_day_of_running(log):
    run_station(log, NOW, [60])
    run_station(log, NOW + 100, [61, 62], apart_s=KEPT_S // 2)
    assert [hr for _, hr in run_station(log, NOW + DAY_S, [63, 64], KEPT_S // 2 + 10)] == [62, 63, 64]


def test_two_wards_that_share_the_file_keep_a_day_of_trends_each(log):
    runs = {STAY: StationRun(1, 0, 2 * KEPT_S), NEXT: StationRun(2, 0, 2 * KEPT_S)}
    for stay, run in runs.items():
        log.add_trends(run, [(stay, Point(0, 60)), (stay, Point(run.last, 70))])
    log.prune()
    assert [[point.hr for point in log.trends(stay, run, 0)] for stay, run in runs.items()] == [[70], [70]]


@pytest.mark.parametrize(("off_s", "shown_at"), [(-2 * DAY_S, -2 * DAY_S), (1825 * DAY_S, 600)])
def test_a_run_with_a_wrong_clock_deletes_no_trends_and_misdates_no_others(log, off_s, shown_at):
    run_station(log, NOW, [60, 61])
    assert [hr for _, hr in run_station(log, NOW + off_s, [70])] == [60, 61, 70]
    assert run_station(log, NOW + 600, [80]) == [(0, 60), (10, 61), (shown_at, 70), (600, 80)]


def test_setting_the_clock_dates_the_whole_run_anew(log):
    buffer = TrendBuffer(0, 1000)
    for t, wall_s in ((0, 1000), (10, NOW + 10)):
        buffer.advance(t, wall_s)
        buffer.add(STAY, BED.vitals())
        log.add_trends(buffer.run, buffer.take())
    assert [point.time for point in log.trends(STAY, buffer.run, NOW - 60)] == [NOW, NOW + 10]


def test_the_file_is_private(tmp_path):
    with opened(tmp_path) as store:
        add(store, 0)
        assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}


def test_a_newer_format_is_left_unharmed_and_logged_beside(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / FILE_NAME)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = path.read_bytes()
    for number in (0, 1):
        with opened(tmp_path) as store:
            add(store, number)
            assert "newer version" in store.fault and len(ids(store)) == number + 1
    assert path.read_bytes() == before


def test_a_zeroed_page_costs_only_its_own_rows(tmp_path):
    with opened(tmp_path) as store:
        add(store, *range(60))
    data = (path := tmp_path / FILE_NAME).read_bytes()
    for at in range(0, len(data), 4096):
        path.write_bytes(spoilt := data[:at] + bytes(4096) + data[at + 4096 :])
        with opened(tmp_path) as store:
            assert "damaged" in store.fault
            assert len(ids(store)) == 60 - data[at : at + 4096].count(b"x" * 200)
        aside = tmp_path / f"{FILE_NAME}.damaged"
        assert aside.read_bytes() == spoilt
        aside.unlink()


def test_salvage_includes_the_write_ahead_log_and_long_rows(tmp_path):
    reply = KeptStrip(
        unit=BED.unit, run=BED.run, id="c", ok=True, admission=0, waves=(bytes(range(256)) * 60,)
    )
    with opened(tmp_path / "live") as store:
        add(store, 0)
        store.write(lambda log: log.keep_strip(log.due_strips(BED.run)[0], reply, True))
        (tmp_path / f"{FILE_NAME}-wal").write_bytes((tmp_path / "live" / f"{FILE_NAME}-wal").read_bytes())
    (tmp_path / FILE_NAME).write_bytes(b"")
    with opened(tmp_path) as store:
        assert (ids(store), store.strip(STAY, "e0")) == (["e0"], reply)


def test_damage_that_comes_while_it_runs_is_salvaged_too(tmp_path, monkeypatch):
    monkeypatch.setattr(log_store, "RETRY_S", 0)
    with opened(tmp_path) as store:
        add(store, *range(60))
    with opened(tmp_path) as store:
        with (tmp_path / FILE_NAME).open("r+b") as file:
            file.seek(2 * 4096)  # the root of the events
            file.write(bytes(4096))
        add(store, 60, 61)
        assert "damaged" in store.fault and len(ids(store)) == 62


def test_what_a_full_disk_refuses_is_shown_outlasts_a_restart_and_is_written_later(tmp_path, monkeypatch):
    disk = Disk(monkeypatch, tmp_path)
    with opened(tmp_path) as store:
        add(store, 0)
        disk.fail("full")
        add(store, 1)
        assert store.fault and ids(store) == ["e0", "e1"]
    with opened(tmp_path) as store:
        add(store, 2)
        assert store.fault and ids(store) == ["e0", "e1", "e2"]
        disk.fail(None)
    with closing(Log(create(tmp_path / FILE_NAME))) as log:
        assert ids(log) == ["e0", "e1", "e2"]


def test_a_name_corrected_on_a_full_disk_is_the_one_that_is_read(tmp_path, monkeypatch):
    disk = Disk(monkeypatch, tmp_path)
    with opened(tmp_path) as store:
        store.write(lambda log: log.add_stays([StayRecord(STAY, "North", "4", 0, 10, "adult", "Ann")]))
        disk.fail("full")
        store.write(lambda log: log.add_stays([StayRecord(STAY, "North", "4", 90, 90, "adult", "Bo")]))
        assert store.stay(STAY) == StayRecord(STAY, "North", "4", 0, 90, "adult", "Bo")
        disk.fail(None)
