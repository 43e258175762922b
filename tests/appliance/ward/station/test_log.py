import sqlite3
from contextlib import closing

import pytest

from bedside.appliance.ward.messages import Reply
from bedside.appliance.ward.station import log as module
from bedside.appliance.ward.station.database import FILE_NAME, FORMAT, open_database
from bedside.appliance.ward.station.disk import Disk
from bedside.appliance.ward.station.log import Log
from bedside.appliance.ward.station.remote import Patient
from bedside.appliance.ward.station.trends import KEPT_S, Gatherer
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError
from tests.appliance.ward.station.said import Voice

NAME, BED = BedName("North", "4'; DROP TABLE events; --"), Voice()
PATIENT = Patient(NAME, BED.unit, 0)


@pytest.fixture
def log(tmp_path):
    with closing(Log(open_database(tmp_path))) as log:
        yield log


def ids(log, patient=PATIENT):
    return [entry.id for entry in log.entries(patient)]


def test_an_event_is_kept_once_and_a_missing_one_holds_the_cursor(log):
    for number in (0, 0, 2):
        log.add_event(NAME, BED.unit, BED.event(number))
    assert (ids(log), log.cursor(NAME, BED.unit)) == (["e2", "e0"], "e0")
    missed = BED.event(1), BED.event(2)
    reply = Reply(unit=BED.unit, run=BED.run, id="c", ok=True, admission=0, events=missed, cursor="e2")
    log.add_fetched(NAME, BED.unit, reply)
    assert (ids(log), log.cursor(NAME, BED.unit)) == (["e2", "e1", "e0"], "e2")


def test_each_patient_has_a_log_of_their_own(log):
    log.add_event(NAME, BED.unit, BED.event(0))
    log.add_event(NAME, BED.unit, BED.event(1, admission=1))
    assert (ids(log), ids(log, Patient(NAME, BED.unit, 1))) == (["e0"], ["e1"])


def test_a_restless_bed_pushes_out_only_its_own_events(log, monkeypatch):
    monkeypatch.setattr(module, "EVENTS_PER_BED", 2)
    quiet = BedName("North", "5")
    log.add_event(quiet, BED.unit, BED.event(0))
    for number in range(4):
        log.add_event(NAME, BED.unit, BED.event(number))
    assert (ids(log), ids(log, Patient(quiet, BED.unit, 0))) == (["e3", "e2"], ["e0"])


def test_trends_keep_the_extremes_and_the_gaps_for_a_day(log):
    gatherer = Gatherer()
    for wall_s, hr in ((100, 70), (101, 180), (102, 72), (110, None)):
        gatherer.add(PATIENT, BED.vitals(hr=hr), wall_s)
    log.add_trends(gatherer.take())
    kept = [(point.time, point.hr, point.hr_min, point.hr_max) for point in log.trends(PATIENT, 0)]
    assert kept == [(100, 72, 70, 180), (110, None, None, None)]
    log.prune(105 + KEPT_S)
    assert [point.time for point in log.trends(PATIENT, 0)] == [110]


def test_the_file_is_private(log, tmp_path):
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}


@pytest.mark.parametrize(
    ("made_by", "complaint"),
    [
        (f"PRAGMA user_version = {FORMAT + 1}", "upgrade bedside"),
        ("CREATE TABLE other (x)", "not a station's log"),
        (None, "move it away"),
    ],
)
def test_a_newer_foreign_or_broken_file_is_refused_unharmed(tmp_path, made_by, complaint):
    path = tmp_path / FILE_NAME
    if made_by:
        with closing(sqlite3.connect(path)) as database:
            database.execute(made_by)
    else:
        path.write_bytes(b"no database" * 100)
    before = path.read_bytes()
    with pytest.raises(BedsideError, match=complaint):
        open_database(tmp_path)
    assert path.read_bytes() == before


def test_a_full_disk_is_a_fault(tmp_path):
    database = open_database(tmp_path)
    database.execute("PRAGMA max_page_count = 1")
    disk = Disk(Log(database))
    for number in range(50):
        disk.write(lambda log, n=number: log.add_event(NAME, BED.unit, BED.event(n, detail="x" * 300)))
    disk.close()
    assert "full" in disk.fault
