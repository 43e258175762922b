"""`bedside provision`: turns the SD card's set-up file into the files that its services read."""

from pathlib import Path

import click

from bedside.appliance.card.boot_files import NOTICE_FILE, PAGE_PORT, BootFiles
from bedside.appliance.card.setup import SETUP_FILE, Setup, read_setup
from bedside.appliance.card.ward import Ward
from bedside.appliance.config import Settings, salvage_screen
from bedside.drivers.host import wifi
from bedside.drivers.systemd import Service
from bedside.errors import BedsideError
from bedside.ui.web.common.passwords import Role, set_users

_FAILED = "NOT MONITORING"
_PAGE_USER, _WATCHING_USER = "ward", "watch"
_PATH = click.Path(path_type=Path, resolve_path=True)


@click.command("provision")
@click.argument("card", type=_PATH)
@click.option("--run-dir", type=_PATH, required=True, metavar="D", help="A new folder for this boot's files.")
@click.option(
    "--state-dir", type=_PATH, metavar="D", default="/var/lib/bedside-card", help="For a ward's keys."
)
@click.option(
    "--credentials",
    type=_PATH,
    metavar="F",
    default="/usr/lib/bedside/credentials.py",
    help="The script that issues them.",
)
@click.option("--show", is_flag=True, help="Only keep that folder's notice on the screen, until stopped.")
def command(card: Path, run_dir: Path, state_dir: Path, credentials: Path, show: bool) -> None:
    """Read bedside.toml in the folder CARD. The SD image runs this at each boot."""
    if show:
        _show(card, run_dir)
    else:
        _provision(card, run_dir, state_dir, credentials)


def _show(card: Path, run_dir: Path) -> None:
    from bedside.ui.cli._service import stay_with_notice  # pygame would slow every boot

    try:
        text = (run_dir / NOTICE_FILE).read_text("utf-8")
    except OSError:
        text = f"{_FAILED}\nthe card's set-up did not finish; write the card again\n"
    saved = (salvage_screen(card / name) for name in (SETUP_FILE, f"{SETUP_FILE}.txt"))
    settings = next((each for each in saved if each.display != "window"), Settings(display="fb"))
    text += wifi.wifi_fault() or ""
    # When that file changes this ends, and systemd starts it again.
    stay_with_notice(text, settings, Service(), wifi.fault_file(), alarming=text.startswith(_FAILED))


def _provision(card: Path, run_dir: Path, state_dir: Path, credentials: Path) -> None:
    try:
        files = BootFiles(run_dir)
    except OSError as error:
        raise BedsideError(f"{run_dir}: {error.strerror}; give --run-dir another folder") from None
    try:
        setup = read_setup(card)
        files.system(setup)
        if setup.role == "station":
            _station(setup, files, card, state_dir, credentials)
        else:
            files.monitor(setup, card)
    except (BedsideError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}; check the card" if isinstance(error, OSError) else error
        files.notice(f"{_FAILED}\n{cause}")
        raise BedsideError(str(cause)) from None


def _station(setup: Setup, files: BootFiles, card: Path, state: Path, credentials: Path) -> None:
    if not (setup.station_address and setup.station_password):
        raise BedsideError(f"{SETUP_FILE}: a station needs station_address and station_password; set both")
    ward = Ward(state, credentials, setup.ward, setup.station_address)
    passwords = state / "page-passwords"
    users: dict[str, tuple[str, Role]] = {_PAGE_USER: (setup.station_password, "act")}
    if setup.station_watch_password:
        users[_WATCHING_USER] = setup.station_watch_password, "watch"
    set_users(passwords, users)
    files.station(ward, ward.admit_only(setup.station_beds), passwords, card, setup.station_keep_days)
    where = f"In a browser: https://{setup.station_address}:{PAGE_PORT}/ (user {_PAGE_USER})"
    files.station_screen(setup, where)
    files.notice(f"WARD STATION\n{where}")
