"""`bedside provision`, with folders in place of the card and of /run."""

import codecs
import re
import shutil
import stat
import tomllib
from itertools import count
from pathlib import Path

import pytest

from bedside.appliance.config import load_settings
from bedside.ui.cli.main import main
from bedside.ui.web.common.passwords import PasswordFile, matches

DEPLOY = Path(__file__).parents[3] / "deploy"
TEMPLATE = (DEPLOY / "image/boot/bedside.toml").read_text()
BED = 'source = "sim"\nbed = "Zoë 4"\nwifi_name = "IEEE"\nwifi_password = \'password\'\nwifi_country = "de"\n'
STATION = 'role = "station"\nward = "N"\nstation_address = "192.168.1.10"\nstation_password = "long enough"\n'


class Card:
    def __init__(self, folder):
        self.path, self._boots = folder / "card", count()
        self.path.mkdir(parents=True)
        self.write(TEMPLATE)

    def write(self, text, name="bedside.toml", encoding="utf-8"):
        (self.path / name).write_bytes(text.encode(encoding))

    def boot(self, status=0):
        """Returns the folder that the services would read."""
        run, state = self.path.with_name(f"run{next(self._boots)}"), self.path.with_name("state")
        flags = [
            f"--run-dir={run}",
            f"--state-dir={state}",
            f"--credentials={DEPLOY}/mosquitto/credentials.py",
        ]
        assert main(["provision", str(self.path), *flags]) == status
        return run

    def settings(self):
        return load_settings(self.boot() / "settings/bedside.toml")

    def refusal(self):
        run = self.boot(status=2)
        assert not (run / "settings/bedside.toml").exists()
        notice = (run / "notice.txt").read_text()
        assert (run / "output/status.txt").read_text() == notice
        return notice


@pytest.fixture
def card(tmp_path):
    return Card(tmp_path)


@pytest.fixture
def station(program, tmp_path):
    program("mosquitto_passwd", "mosquitto")
    program("openssl", "openssl")
    return Card(tmp_path / "station")


def test_a_new_card_monitors_nothing_and_says_so(card):
    assert "choose a source in bedside.toml" in card.refusal()


def test_a_monitor_gets_the_screen_and_opens_no_door(card):
    card.write('source = "sim"')
    assert card.settings().display == "fb"
    assert {each.name for each in card.boot().iterdir()} == {"hostname", "localtime", "output", "settings"}


def test_the_templates_examples_are_valid(card):
    text = re.sub(r"(?m)^#(?!source = \"[ahmx]|role|station_|ssh_key)(?=\S)", "", TEMPLATE)
    card.write(text)
    settings = card.settings()
    assert (settings.ward, settings.display, settings.limits) == ("North", "oled", {"hr_low": 45})


@pytest.mark.parametrize("name", ["bedside.toml", "bedside.toml.txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("curly", [False, True])
def test_the_file_as_windows_saves_it(card, name, encoding, curly):
    text = re.sub("'(.*)'", r"‘\1’", re.sub('"(.*)"', r"“\1”", BED)) if curly else BED
    card.write(text.replace("\n", "\r\n"), name, encoding)
    run = card.boot()
    assert load_settings(run / "settings/bedside.toml").bed == "Zoë 4"
    key = "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"  # IEEE 802.11i's test vector
    assert f"psk={key}\n" in (run / "wpa_supplicant.conf").read_text()


def test_two_files_that_differ_are_not_chosen_between(card):
    card.write(BED)
    card.write(BED.replace("4", "5"), "bedside.toml.txt")
    assert "bedside.toml and bedside.toml.txt differ" in card.refusal()


def test_the_sound_card_is_the_monitors_and_doctor_runs_only_when_asked(card):
    card.write('source = "sim"\nsound_card = "hdmi"\ndoctor = true')
    assert (card.settings().sound_card, (card.boot() / "doctor").exists()) == ("hdmi", True)


def test_no_file(card):
    (card.path / "bedside.toml").unlink()
    assert "the card has no bedside.toml" in card.refusal()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('wifi_nmae = "x"', "did you mean wifi_name?"),
        ('wifi_name = "x"', "wifi_name needs wifi_country"),
        ('wifi_password = "s3cret"', "8 to 63 characters"),
        ("wifi_password = s3cret", "line 2"),
        ('ssh_key = "s3cret"', "the one line of a .pub file"),
        ('timezone = "Mars/Olympus"', "timezone Mars/Olympus is unknown"),
        ('hostname = "a;b"', "letters, digits and hyphens"),
        ('[limits]\nrole = "station"', "move it above"),
        ('doctor = "yes"', "true or false"),
        ('sound_card = "a b"', "usb, hdmi, or a name"),
        ("volume = 0", "bedside.toml: volume is 0"),
        ("station_keep_days = 0", "from 1 to 3650"),
        ('station_password = "s3cret one"\nstation_watch_password = "s3cret one"', "let a watcher act"),
        ('role = "station"', "needs station_address and station_password"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_shown(card, line, message):
    card.write(f'source = "sim"\n{line}')
    notice = card.refusal()
    assert message in notice
    assert "s3cret" not in notice


def test_text_stays_text_and_secrets_are_private(card):
    name = 'a"}\\ #$(x)'
    card.write(f"source = 'sim'\nbed = '{name}'\nwifi_name = '{name}'\nwifi_country = 'DE'")
    run = card.boot()
    assert load_settings(run / "settings/bedside.toml").bed == name
    network = run / "wpa_supplicant.conf"
    assert codecs.decode(re.search(r"\tssid=(\w+)\n", network.read_text())[1], "hex").decode() == name
    assert stat.S_IMODE(network.stat().st_mode) == 0o600


def test_a_beds_card_takes_what_the_stations_card_issues(station, card):
    station.write(f'{STATION}station_beds = [1, "a/b"]')
    run = station.boot()
    assert not (run / "settings/bedside.toml").exists()
    assert matches("long enough", PasswordFile(run / "station/password-file").hash_of("ward"))
    shutil.copytree(run / "output/bed-a_b", card.path, dirs_exist_ok=True)
    card.write('source = "sim"')
    settings = card.settings()
    assert (settings.ward, settings.bed, settings.broker) == ("N", "a/b", "mqtts://192.168.1.10:8883")
    assert Path(settings.broker_ca).read_text() == (run / "output/ca.crt").read_text()
    card.write('source = "sim"\nbed = 1')
    assert "copy this bed's own credentials" in card.refusal()


def test_a_watcher_comes_and_goes_without_logging_anybody_else_out(station):
    def users(more):
        station.write(STATION + more)
        run = station.boot()
        return PasswordFile(run / "station/password-file"), (run / "settings/station.env").read_text()

    first, _ = users("")
    hashed = first.hash_of("ward")
    second, flags = users("station_watch_password = 'only to look'\nstation_keep_days = 7")
    assert matches("only to look", second.hash_of("watch"))
    assert (second.role_of("watch"), second.role_of("ward"), second.hash_of("ward")) == (
        "watch",
        "act",
        hashed,
    )
    assert "--keep-days 7 " in flags
    third, _ = users("")
    assert (third.hash_of("watch"), third.hash_of("ward")) == (None, hashed)


def test_a_stations_screen_gets_its_own_keys_and_a_wrong_one_does_not_stop_the_station(station):
    station.write(f'{STATION}sound_card = "hdmi"\nsource = "sim"')
    run = station.boot()
    settings = load_settings(run / "settings/screen.toml")
    assert (settings.display, settings.sound_card, settings.source) == ("fb", "hdmi", None)
    assert "https://192.168.1.10:8443/" in (run / "settings/screen.env").read_text()
    station.write(f"{STATION}volume = 0")
    assert (station.boot() / "settings/station.env").exists()


def test_credentials_last_until_their_bed_is_struck_off(station):
    def users(run):
        return {
            path.parent.name: tomllib.loads(path.read_text())["broker_user"]
            for path in run.glob("*/*/bed.toml")
        }

    station.write(f"{STATION}station_beds = [1, 2]")
    first = users(station.boot())
    station.write(f"{STATION}station_beds = [1]")
    run = station.boot()
    assert users(run) == {"bed-1": first["bed-1"]}
    logins = (run / "mosquitto.conf").resolve().with_name("passwords").read_text()
    assert (first["bed-1"] in logins, first["bed-2"] in logins) == (True, False)
