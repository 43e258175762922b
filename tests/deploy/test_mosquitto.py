"""deploy/mosquitto, against a real Mosquitto on loopback."""

import getpass
import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from bedside.appliance.ward.bed import check_broker
from bedside.appliance.ward.link import Credentials
from bedside.appliance.ward.messages import FetchHistory, FetchSpans
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.beds import Bed, alarm
from tests.appliance.ward.conftest import quick  # noqa: F401
from tests.brokers import Mosquitto, Subscriber, free_port, wait_until

SCRIPT = Path(__file__).parents[2] / "deploy" / "mosquitto" / "credentials.py"
DOC = SCRIPT.parents[2] / "docs" / "ward.md"
WARD = "Süd #2"
ONE, TWO = BedName(WARD, "bed 1/a"), BedName(WARD, "+")

pytestmark = pytest.mark.usefixtures("quick")


class Ward:
    def __init__(self, folder):
        self.folder, self.port, self._issued = folder, free_port(), 0
        self._commands = runpy.run_path(str(SCRIPT))["_commands"]
        ports = ("--port", self.port, "--certificate-port", free_port())
        self.run("init", "--host", "127.0.0.1", "--listen", "127.0.0.1", *ports)
        self.config = folder / "broker" / "mosquitto.conf"
        self.config.write_text(f"{self.config.read_text()}user {getpass.getuser()}\n")

    def run(self, command, *more):
        mask = os.umask(0o022)
        arguments = map(str, (command, self.folder / "broker", *more))
        result = CliRunner().invoke(self._commands, list(arguments), catch_exceptions=False)
        os.umask(mask)
        assert result.exit_code == 0, result.output
        return result.stdout

    def issue(self, role, *more):
        """The URL and the credentials, read from what the command wrote or printed."""
        self._issued += 1
        out = self.folder / str(self._issued)
        words = self.run(role, "--out", out, *more).split()
        given = {key[2:].replace("-", "_"): value for key, value in zip(words, words[1:], strict=False)}  # noqa: RUF007
        if role == "bridge":
            given = {"broker": None, "broker_ca": "ca.crt", "broker_password_file": "password"}
            given["broker_user"] = words[words.index("remote_username") + 1]
        if role == "bed":
            given = tomllib.loads((out / "bed.toml").read_text())
        files = {f"{key}_file": given.get(f"broker_{key}") for key in ("ca", "cert", "key")}
        files["password_file"] = given.get("broker_password_file")
        paths = {key: str(out / name) for key, name in files.items() if name}
        return given["broker"], Credentials(user=given.get("broker_user"), **paths)


@pytest.fixture(scope="module")
def ward(program, tmp_path_factory):
    program("openssl", "openssl")
    executable, ward = program("mosquitto", "mosquitto"), Ward(tmp_path_factory.mktemp("ward"))
    ward.one = ward.issue("bed", "--ward", WARD, "--bed", ONE.bed)
    ward.two = ward.issue("bed", "--ward", WARD, "--bed", TWO.bed, "--certificate")
    ward.station = ward.issue("station", "--ward", WARD)
    ward.other_station = ward.issue("station", "--ward", "North", "--certificate")
    with Mosquitto(executable, ward.folder, ward.config, ward.port) as ward.broker:
        yield ward


@pytest.mark.parametrize(("login", "name"), [("one", ONE), ("two", TWO)], ids=["password", "certificate"])
def test_a_bed_reaches_its_station(ward, login, name):
    url, credentials = getattr(ward, login)
    with Subscriber(*ward.station) as station, Bed(url, None, name, credentials=credentials) as bed:
        bed.linked().take(alarm(7))
        assert station.first("events").t == 7
        assert bed.ask(station, bed.command(FetchHistory)).ok
        assert "does not record" in bed.ask(station, bed.command(FetchSpans, stay="1" * 16)).error
    assert check_broker(url, credentials, name).text.endswith("over TLS, with a verified certificate")


def live(subscriber):
    return [(message.topic, message.payload) for message in subscriber.heard if not message.retain]


@pytest.mark.parametrize(("login", "own", "other"), [("one", ONE, TWO), ("two", TWO, ONE)])
def test_a_bed_writes_only_its_own_topics_and_sends_no_command(ward, login, own, other):
    with Subscriber(*ward.station) as station, Subscriber(*getattr(ward, login)) as bed:
        for kind in ("status", "vitals", "alarms", "events", "wave", "reply", "command"):
            bed.publish(other.topic(kind), b"other")
        bed.publish(own.topic("command"), b"own")
        bed.publish(own.topic("vitals"), b"own")
        assert wait_until(lambda: live(station)) == [(own.topic("vitals"), b"own")]


def test_each_reads_only_its_own_and_a_station_only_commands(ward):
    north = BedName("North", "1").topic("command")
    with (
        Subscriber(*ward.station) as station,
        Subscriber(*ward.other_station) as stranger,
        Subscriber(*ward.one) as bed,
    ):
        stranger.publish(ONE.topic("command"), b"stranger")
        station.publish(ONE.topic("status"), b"station")
        station.publish(TWO.topic("command"), b"station")
        station.publish(ONE.topic("command"), b"station")
        stranger.publish(north, b"stranger")
        assert wait_until(lambda: live(bed)) == [(ONE.topic("command"), b"station")]
        assert wait_until(lambda: live(stranger)) == [(north, b"stranger")]


def test_a_bed_with_another_beds_credentials_says_so_and_keeps_its_events(ward, tmp_path):
    with Subscriber(*ward.station) as station:
        with Bed(ward.one[0], None, TWO, credentials=ward.one[1], data_dir=tmp_path) as bed:
            bed.take(alarm(9))
            wait_until(lambda: "check that ward and bed match its credentials" in bed.publisher.problem)
        assert live(station) == []
        with Bed(ward.two[0], None, TWO, credentials=ward.two[1], data_dir=tmp_path):
            assert station.first("events").t == 9


def test_doctor_finds_another_beds_credentials(ward):
    check = check_broker(*ward.one, TWO)
    assert not check.ok and "check that ward and bed match its credentials" in check.text


def test_each_failure_says_what_to_check(ward):
    (url, good), certificate_url = ward.one, ward.two[0]
    for address, credentials, words in [
        (url, Credentials(good.ca_file, good.user, "wrong"), "refuses the login"),
        (url, Credentials(good.ca_file), "refuses the login"),
        (url, Credentials(None, good.user, None, good.password_file), "is not trusted"),
        (url.replace("127.0.0.1", "localhost"), good, "is not trusted (Hostname mismatch"),
        (url.replace("mqtts", "mqtt"), Credentials(), "whether it needs mqtts://"),
        (certificate_url, good, "the client certificate"),
    ]:
        check = check_broker(address, credentials, ONE)
        assert not check.ok and words in check.text
        with Bed(address, None, ONE, credentials=credentials) as bed:
            wait_until(lambda: words in bed.publisher.problem)  # noqa: B023


def test_issuing_again_or_revoking_ends_the_old_credentials(ward):
    name = BedName(WARD, "3")
    old = ward.issue("bed", "--ward", WARD, "--bed", "3", "--certificate")
    new = ward.issue("bed", "--ward", WARD, "--bed", "3")
    ward.broker.reload()
    wait_until(lambda: check_broker(*new, name).ok)
    with Bed(old[0], None, name, credentials=old[1]) as bed:
        wait_until(lambda: "discards" in bed.publisher.problem)
    assert f"{new[1].user}\t{WARD}\t3" in ward.run("list")
    ward.run("revoke", new[1].user)
    ward.broker.reload()
    wait_until(lambda: "refuses the login" in check_broker(*new, name).text)


def test_the_documented_bridge_carries_a_ward_to_the_centre(program, tmp_path):
    centre = Ward(tmp_path / "centre")
    north = Ward(tmp_path / "north")
    name, executable = BedName("North", "4"), program("mosquitto", "mosquitto")
    url, login = north.issue("bed", "--ward", "North", "--bed", "4")
    borrowed = north.issue("station", "--ward", "North", "--name", "bridge")[1]
    watcher = centre.issue("station", "--ward", "North")
    remote = centre.issue("bridge", "--ward", "North")[1]
    recipe = re.search(r"connection north-to-centre.*?(?=```)", DOC.read_text(), re.DOTALL)[0]
    for blank, value in {
        "centre.example.org:8883": f"127.0.0.1:{centre.port}",
        "/etc/mosquitto/centre/ca.crt": remote.ca_file,
        "CENTRE_USER": remote.user,
        "PASSWORD": Path(remote.password_file).read_text().strip(),
        "WARD_USER": borrowed.user,
    }.items():
        recipe = recipe.replace(blank, value)
    north.config.write_text(north.config.read_text() + recipe)
    with (
        Mosquitto(executable, centre.folder, centre.config, centre.port),
        Subscriber(*watcher) as station,
        Mosquitto(executable, north.folder, north.config, north.port),
        Bed(url, None, name, credentials=login) as bed,
    ):
        assert station.first("status").online
        bed.take(alarm(7))
        assert station.first("events").t == 7
        assert bed.ask(station, bed.command(FetchHistory)).ok


def test_secrets_are_private_and_never_overwritten(ward):
    broker = ward.folder / "broker"
    for secret in (broker / "ca.key", Path(ward.one[1].password_file), Path(ward.two[1].key_file)):
        assert secret.stat().st_mode & 0o777 == 0o600
    assert Path(ward.one[1].password_file).read_text().strip() not in (broker / "passwords").read_text()
    again = subprocess.run(
        [sys.executable, SCRIPT, "init", broker, "--host", "x"], capture_output=True, text=True
    )
    assert (again.returncode, again.stderr) == (2, f"credentials: {broker} is not empty; give a new folder\n")
