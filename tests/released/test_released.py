"""What version 0.1 stored opens whole."""

import hashlib
import sqlite3
import time
from contextlib import closing

import msgspec
import pytest

from bedside.appliance.dsp.compression import decode
from bedside.appliance.storage.recording import read_recordings
from bedside.appliance.ward.messages import Reply
from bedside.ui.cli.main import main
from bedside.ui.cli.station import serving
from tests.appliance.storage.bed import Bed
from tests.brokers import Subscriber, free_port, mosquitto, wait_until  # noqa: F401
from tests.released import FOLDER, copy_of
from tests.ui.web.review.rig import Review
from tests.ui.web.station.rig import Api

FOUR = {"ward": "North", "bed": "4"}
IDS = [f"353ccaaf-5624346a-{number}" for number in range(1, 11)]
WRITTEN_AT = 1_798_103_930
DECODED = {  # the start of the SHA-256 of the counts that version 0.1 gave
    "aztec": "ffaf6cf28b32016c",
    "cortes": "98d600bf1cdec885",
    "decimation": "5fa89e92e0d456a6",
    "delta": "910a74401da3d63d",
    "lpc": "910a74401da3d63d",
    "turning_point": "98d600bf1cdec885",
}


def stored(table, columns="*"):
    uri = f"{(FOLDER / 'station' / 'station.sqlite3').as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute(f"SELECT {columns} FROM {table}").fetchall()


def run_bed(folder, broker, bed="4"):
    flags = ["--ward", "North", "--bed", bed, "--data-dir", str(folder), "--broker", broker, "--json"]
    assert main(["run", "--source", "sim", "--display", "none", "--duration", "2", *flags]) == 0


@pytest.fixture(autouse=True)
def no_speaker(monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")


def test_the_recording(tmp_path):
    assert main(["export", "--data-dir", str(copy_of("bed", tmp_path)), str(tmp_path / "out.csv")]) == 0
    data = (tmp_path / "out.csv").read_bytes()
    assert (data.count(b"\n"), hashlib.sha256(data).hexdigest()[:16]) == (11_001, "a794aae6c3fdac74")
    (recording,) = read_recordings(tmp_path / "bed")
    assert [vitals.hr for vitals in recording.vitals()][30] == pytest.approx(170, abs=1)
    assert len(recording.alarms()) == 6


def test_one_bad_bit_anywhere_in_its_header_hides_nothing(tmp_path):
    (path,) = copy_of("bed", tmp_path).glob("recording/*.rec")
    data, (whole,) = path.read_bytes(), read_recordings(tmp_path / "bed")
    for at in range(10 + int.from_bytes(data[2:6], "little")):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        assert read_recordings(tmp_path / "bed") == [whole]


def test_the_patient_goes_on_with_the_latched_alarm_and_the_past(tmp_path):
    with Bed(copy_of("bed", tmp_path), **FOUR) as bed:
        bed.run(2).memory.put_earlier(wait_until(bed.recorder.earlier))
        assert bed.stays.question is None
    assert [(alarm.name, alarm.ended) for alarm in bed.memory.annunciation.alarms] == [("vt", True)]
    assert "vt" in [episode.gravest.name for episode in bed.memory.log.episodes]
    assert {recording.patient for recording in read_recordings(tmp_path / "bed")} == {1}


def test_the_stations_log(tmp_path, monkeypatch):
    off_s = WRITTEN_AT - time.time()
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + off_s)
    folder, told = (
        copy_of("station", tmp_path),
        ("id", "t", "time", "name", "state", "priority", "text", "detail"),
    )
    for _ in range(2):
        with serving(f"mqtt://127.0.0.1:{free_port()}", port=0, data_dir=folder) as url:
            api = Api(url)
            log = [entry for entry in api.get("log", **FOUR)[::-1] if entry["t"]]
            assert [tuple(entry[key] for key in told) for entry in log] == stored("events", ", ".join(told))
            for entry, (data,) in zip(log, stored("strips", "reply"), strict=True):
                strip, reply = (
                    api.get("strip", **FOUR, event=entry["id"]),
                    msgspec.msgpack.decode(data, type=Reply),
                )
                assert [len(t["points"]) for t in strip["traces"]] == [len(w) // 2 - 14 for w in reply.waves]
            points = api.get("trends", **FOUR)["points"]
            assert [tuple(point.values())[:6] for point in points] == [row[1:] for row in stored("trends")]
            assert "log_fault" not in [alarm["name"] for alarm in api.get("station")["alarms"]]


def test_bed_and_station_go_on_with_one_stay_and_the_waiting_events_arrive(tmp_path, mosquitto):  # noqa: F811
    with (
        serving(mosquitto.url, port=0, data_dir=copy_of("station", tmp_path)) as url,
        Subscriber(mosquitto.url) as heard,
    ):
        api = Api(url)
        wait_until(lambda: api.get("log", **FOUR))
        run_bed(copy_of("bed", tmp_path), mosquitto.url)
        heard.first(
            "alarms", lambda told: [(alarm.name, alarm.ended) for alarm in told.alarms] == [("vt", True)]
        )
        assert [event.id for event in heard.all("events")] == IDS[5:]
        assert (heard.first("status").unit, heard.first("status").admission) == ("353ccaaf", 0)
        wait_until(lambda: {entry["id"] for entry in api.get("log", **FOUR) if entry["t"]} == set(IDS))
        assert len(api.get("stays")) == 1


def test_the_waiting_events_reach_their_stay_from_a_renamed_bed(tmp_path, mosquitto):  # noqa: F811
    with (
        serving(mosquitto.url, port=0, data_dir=copy_of("station", tmp_path)) as url,
        Subscriber(mosquitto.url) as heard,
    ):
        api = Api(url)
        run_bed(copy_of("bed", tmp_path), mosquitto.url, bed="5")
        assert heard.first("events").admission != heard.first("status").admission
        wait_until(lambda: {entry["id"] for entry in api.get("log", **FOUR) if entry["t"]} == set(IDS))
        assert [entry for entry in api.get("log", ward="North", bed="5") if entry["t"]] == []


def test_a_demo_with_no_folder_of_its_own_sends_what_waited(tmp_path, mosquitto, monkeypatch):  # noqa: F811
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    copy_of("bed", tmp_path).rename(tmp_path / "bedside")
    flags = ["--ward", "North", "--bed", "4", "--broker", mosquitto.url, "--duration", "2"]
    with Subscriber(mosquitto.url) as heard:
        assert main(["run", "--source", "sim", "--display", "none", *flags]) == 0
        wait_until(lambda: [event.id for event in heard.all("events")] == IDS[5:])
        assert (heard.first("status").unit, heard.first("status").admission) == ("353ccaaf", 1)


def test_the_patients(tmp_path):
    copy_of("review", tmp_path).rename(tmp_path / "data")
    with Review(tmp_path) as review:
        status, body = review.send("GET", "patients/1")
    assert status == 200 and b"Test Patient" in body and b"Test segment" in body


@pytest.mark.parametrize("codec", DECODED)
def test_the_compressed_signal(codec):
    lead = decode((FOLDER / "compression" / f"{codec}.bin").read_bytes())
    assert (lead.rate_hz, lead.scale.gain, lead.gaps.tolist()) == (250, 200, [[100, 110]])
    assert hashlib.sha256(lead.counts.astype("<i8").tobytes()).hexdigest().startswith(DECODED[codec])
