"""Keeps a station card's broker in step with its list of beds, by way of deploy/mosquitto/credentials.py."""

import hashlib
import os
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

from bedside.appliance.card.setup import SETUP_FILE
from bedside.errors import BedsideError

_BROWSER_DATE = "/var/lib/bedside-station/browser-date"


class Ward:
    """Credentials last from boot to boot. Another name or address makes a new ward, with new ones."""

    def __init__(self, state: Path, command: Path, name: str, address: str) -> None:
        self._command, self._name = command, name
        self._home = state / f"ward-{_digest(name, address)}"
        self.broker = self._home / "broker"
        self.station = self._home / "station"
        ready = self._home / "ready"
        if not ready.exists():  # also after a power cut half-way
            shutil.rmtree(self._home, ignore_errors=True)
            self._home.mkdir(parents=True)
            self._run("init", f"--host={address}", "--host=localhost")
            self._run("station", f"--ward={name}", f"--out={self.station}")
            os.sync()
            ready.touch()

    @property
    def station_user(self) -> str:
        return next(user for user in self._users() if user.startswith("station-"))

    def admit_only(self, beds: Sequence[str]) -> dict[str, Path]:
        """Issue what is missing, revoke the rest, and return each bed's folder of credentials."""
        folders = {bed: self._home / f"bed-{_digest(bed)}" for bed in beds}
        users = [user for user in self._users() if user.startswith("bed-")]
        kept = {_user_in(folder) for folder in folders.values()}
        for user in set(users) - kept:
            self._run("revoke", user)
        for bed, folder in folders.items():
            if _user_in(folder) not in users:
                shutil.rmtree(folder, ignore_errors=True)
                self._run("bed", f"--ward={self._name}", f"--bed={bed}", f"--out={folder}")
        return folders

    def renew_page_certificate(self, out: Path, card: Path) -> None:
        """The image's timer does the same while the station runs."""
        saved = (f"--saved-file={card / name}" for name in (SETUP_FILE, f"{SETUP_FILE}.txt"))
        self._run("page", f"--out={out}", f"--browser-date={_BROWSER_DATE}", *saved)

    def _users(self) -> list[str]:
        return [line.split("\t")[0] for line in self._run("list").split("\n") if line]

    def _run(self, verb: str, *arguments: str) -> str:
        command = [sys.executable, "-Xutf8", str(self._command), verb, str(self.broker), *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise BedsideError(f"the broker cannot be set up: {done.stderr.strip().splitlines()[-1]}")
        return done.stdout


def _user_in(folder: Path) -> str | None:
    try:
        return str(tomllib.loads((folder / "bed.toml").read_text("utf-8"))["broker_user"])
    except (OSError, ValueError, KeyError, RecursionError):
        return None


def _digest(*names: str) -> str:
    return hashlib.sha256("\n".join(names).encode()).hexdigest()[:12]
