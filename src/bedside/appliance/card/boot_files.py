"""The folder that a boot's services read. Each of them starts only if its own file is there."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from bedside.appliance.card import texts
from bedside.appliance.card.setup import SETUP_FILE, Setup
from bedside.appliance.card.ward import Ward
from bedside.appliance.config import load_settings
from bedside.errors import BedsideError

NOTICE_FILE = "notice.txt"
PAGE_PORT = 8443
_BROKER = "mqtts://localhost:8883"
_ZONES = Path("/usr/share/zoneinfo")
_SCREEN_KEYS = ("display", "gpio", "volume", "sound_card", "buzzer")
_OPEN, _SHARED, _SECRET = 0o644, 0o640, 0o600  # a shared file's group is then set to its service's


class BootFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._settings = folder / "settings"  # the image's /etc/bedside
        self._output = folder / "output"  # copied to the card, for its owner to read
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise BedsideError(f"{folder} is not empty; give --run-dir a new folder")
        self._settings.mkdir(0o750)
        self._output.mkdir(0o700)

    def system(self, setup: Setup) -> None:
        _write(self._folder / "hostname", f"{setup.hostname}\n", _OPEN)
        (self._folder / "localtime").symlink_to(_ZONES / setup.timezone)
        if setup.ssh_key:
            _write(self._folder / "authorized_keys", f"{setup.ssh_key}\n", _SECRET)
        if setup.wifi_name and setup.wifi_country:
            network = texts.wpa_supplicant(setup.wifi_name, setup.wifi_password, setup.wifi_country)
            _write(self._folder / "wpa_supplicant.conf", network, _SECRET)

    def monitor(self, setup: Setup, card: Path) -> None:
        path = self._settings / SETUP_FILE
        for entry in card.absolute().iterdir():  # so that relative paths count from the card
            if entry.name.lower() != SETUP_FILE:
                (self._settings / entry.name).symlink_to(entry)
        _write(path, texts.toml({"display": "fb"} | setup.monitor), _SHARED)
        try:
            if (settings := load_settings(path)).source is None and settings.oximeter is None:
                raise BedsideError(f"this card is not set up yet; on a computer, choose a source in {path}")
        except BedsideError as error:
            path.unlink()
            raise BedsideError(str(error).replace(str(path), SETUP_FILE)) from None
        if setup.doctor:
            _write(self._folder / "doctor", "", _OPEN)

    def station(
        self, ward: Ward, beds: Mapping[str, Path], page_passwords: Path, card: Path, keep_days: int | None
    ) -> None:
        private = self._folder / "station"
        private.mkdir(0o750)
        files = {
            "password-file": page_passwords,
            "broker-ca": ward.broker / "ca.crt",
            "broker-password-file": ward.station / "password",
        }
        flags = f"--host 0.0.0.0 --port {PAGE_PORT} --broker {_BROKER} --broker-user {ward.station_user}"
        for flag, path in files.items():
            _write(private / flag, path.read_text("utf-8"), _SHARED)
            flags += f" --{flag} {private / flag}"
        flags += f" --keep-days {keep_days}" if keep_days else ""
        ward.renew_page_certificate(private, card)
        flags += f" --tls-cert {private / 'page.crt'} --tls-key {private / 'page.key'}"
        (self._folder / "broker").symlink_to(ward.broker)
        _write(self._settings / "station.env", f"STATION_FLAGS={flags}\n", _SECRET)
        (self._folder / "mosquitto.conf").symlink_to(ward.broker / "mosquitto.conf")
        shutil.copyfile(ward.broker / "ca.crt", self._output / "ca.crt")
        taken: set[str] = set()
        for bed, credentials in beds.items():
            name = "bed-" + re.sub(r"[^\w-]", "_", bed)  # FAT forbids some characters, and ignores case
            while name.casefold() in taken:
                name += "+"
            taken.add(name.casefold())
            shutil.copytree(credentials, self._output / name)

    def station_screen(self, setup: Setup, note: str) -> None:
        """A mistake in these keys is shown on that screen, and does not stop the station."""
        own = {key: value for key, value in setup.monitor.items() if key in _SCREEN_KEYS}
        _write(self._settings / "screen.toml", texts.toml({"display": "fb"} | own), _SHARED)
        _write(self._settings / "screen.env", f'SCREEN_NOTE="{note}"\n', _SHARED)

    def notice(self, text: str) -> None:
        """For the card's owner, and for a screen that has nothing else to show."""
        _write(self._folder / NOTICE_FILE, f"{text}\n", _OPEN)
        _write(self._output / "status.txt", f"{text}\n", _SECRET)


def _write(path: Path, text: str, mode: int) -> None:
    path.touch(mode)
    path.write_text(text, "utf-8")
