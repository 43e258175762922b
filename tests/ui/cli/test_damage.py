"""Every file that a bed or a station stores is garbled, cut, emptied and deleted in turn. Both still work."""

import json
import random
import shutil
from functools import partial

import pytest

from bedside.appliance.storage.durable.spare import spare_for
from bedside.appliance.storage.recording import read_recordings
from bedside.appliance.ward.bed import _sender
from bedside.ui.cli.main import main
from bedside.ui.cli.station import serving
from bedside.ui.web.common.passwords import PasswordFile, set_password
from bedside.ui.web.common.sessions import Sessions
from tests.appliance.ward.station.said import alarm, names
from tests.brokers import Subscriber, free_port, mosquitto, wait_until  # noqa: F401
from tests.disks import Disk, reboot
from tests.released import copy_of
from tests.ui.web.station.rig import Api, Script

HARMS = {
    "garbled": lambda data: random.Random(0).randbytes(max(len(data), 9)),
    "cut": lambda data: data[: len(data) // 2 | 1],
    "emptied": lambda data: b"",
    "deleted": None,
}


def each_harmed(folder, harm):
    """Harms one file at a time, spare files too, and puts all back afterwards. Yields it and its bytes."""
    spares = spare_for(folder / "any").parent
    files = [path for root in (folder, spares) for path in sorted(root.rglob("*")) if path.is_file()]
    sound = {path: path.read_bytes() for path in files}
    for path, data in sound.items():
        spoilt = HARMS[harm] and HARMS[harm](data)
        path.unlink() if spoilt is None else path.write_bytes(spoilt)
        yield path, spoilt
        shutil.rmtree(folder)
        reboot(folder)
        spare_for(folder / "any")
        for each, data in sound.items():
            each.parent.mkdir(parents=True, exist_ok=True)
            each.write_bytes(data)


def is_kept(folder, spoilt):
    return any(path.is_file() and path.read_bytes() == spoilt for path in folder.rglob("*"))


@pytest.fixture
def run_bed(tmp_path, monkeypatch, capfd):
    """Returns the names of all the alarms that a short run raised."""
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    monkeypatch.setattr(_sender, "_GOODBYE_S", 0.05)

    def run(broker=None):
        flags = ["--ward", "North", "--bed", "4", "--data-dir", str(tmp_path / "bed"), "--lead", "II"]
        flags += [
            "--broker",
            broker or f"mqtt://127.0.0.1:{free_port()}",
            "--speed",
            "20",
            "--duration",
            "14",
        ]
        assert main(["run", "--source", "sim:asystole?onset_s=7", "--display", "none", "--json", *flags]) == 0
        return {name for line in capfd.readouterr().out.splitlines() for name in json.loads(line)["alarms"]}

    return run


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("version", ["released", "present"])
def test_a_bed_monitors_and_records(tmp_path, run_bed, version, harm):
    copy_of("bed", tmp_path) if version == "released" else run_bed()
    folder, tried = tmp_path / "bed", []
    for path, spoilt in each_harmed(folder, harm):
        alarms = run_bed()
        assert "asystole" in alarms, path
        assert "asystole" in [each.name for each in read_recordings(folder)[-1].alarms()], path
        # A recording that ends early is what any power cut leaves, and "1" is a whole format file.
        is_harmless = path.name == "patient1" or (harm != "garbled" and path.suffix == ".rec")
        is_harmless |= (path.name, harm) == ("format", "cut") or folder not in path.parents
        if spoilt is not None and not is_harmless:
            assert "storage_fault" in alarms and is_kept(folder, spoilt), path
        tried.append(path)
    assert len(tried) >= 4


@pytest.mark.parametrize("fault", ["full", "read-only"])
@pytest.mark.parametrize("version", ["none", "released", "present"])
def test_a_bed_starts_on_a_bad_disk(tmp_path, run_bed, monkeypatch, mosquitto, version, fault):  # noqa: F811
    {"none": int, "released": partial(copy_of, "bed", tmp_path), "present": run_bed}[version]()
    Disk(monkeypatch, tmp_path / "bed").fail(fault)
    with Subscriber(mosquitto.url) as station:
        assert run_bed(mosquitto.url) >= {"asystole", "storage_fault"}
        station.first("events", lambda event: event.name == "asystole")


def stock_station(tmp_path, url, version):
    if version == "released":
        return copy_of("station", tmp_path)
    folder = tmp_path / "station"
    with serving(url, port=0, data_dir=folder) as page:
        Api(page).bed()
    set_password(tmp_path / "users", "ada", "a long phrase")
    Sessions(PasswordFile(tmp_path / "users"), folder / "station-sessions.json", 0).begin("ada", 0)
    return folder


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("version", ["released", "present"])
def test_a_station_shows_alarms_and_logs(tmp_path, mosquitto, version, harm):  # noqa: F811
    with Script(mosquitto.url) as script:
        voice = script.join("9", alarm())
        folder, tried = stock_station(tmp_path, mosquitto.url, version), []
        for path, spoilt in each_harmed(folder, harm):
            if path.name == "station-sessions.json":
                assert Sessions(PasswordFile(tmp_path / "users"), path, 0).begin("ada", 0)
                assert spoilt is None or is_kept(folder, spoilt)
                continue
            with serving(mosquitto.url, port=0, data_dir=folder) as page:
                api = Api(page)
                api.bed(lambda bed: bed["online"] and "vt" in names(bed))
                script.say(voice, "events", voice.event(0))
                api.until("log", lambda entry: entry["id"] == "e0", ward="North", bed="9")
                if spoilt is not None and folder in path.parents:
                    wait_until(lambda: "log_fault" in names(api.get("station")))  # noqa: B023
                    assert is_kept(folder, spoilt), path
            tried.append(path)
    assert len(tried) >= (1 if version == "released" else 4)


@pytest.mark.parametrize(("fault", "reboots"), [("full", True), ("read-only", False)])
def test_a_bed_that_joins_and_dies_on_a_bad_disk_is_missed(tmp_path, mosquitto, monkeypatch, fault, reboots):  # noqa: F811
    disk = Disk(monkeypatch, folder := tmp_path / "station")
    with serving(mosquitto.url, port=0, data_dir=folder) as page, Script(mosquitto.url) as script:
        wait_until(lambda: (folder / "station-beds" / "second").exists())
        api = Api(page)
        assert api.get("stays") == []
        disk.fail(fault)
        script.join("4")
        api.bed()
        wait_until(lambda: names(api.get("station")) == ["log_fault"])
    mosquitto.kill()  # and it forgets what it had retained
    mosquitto.start()
    if reboots:
        reboot(folder)
    with serving(mosquitto.url, port=0, data_dir=folder) as page:
        api = Api(page)
        assert api.bed(lambda bed: names(bed) == ["bed_silent"])["bed"] == "4"
        wait_until(lambda: names(api.get("station")) == ["log_fault"])
