"""`bedside helper`: does as root the three things that the monitor's menu needs, and nothing else."""

import fcntl
import pwd
import re
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import click
import msgspec

from bedside.drivers.host import clock, stick
from bedside.drivers.host.helper import MOST_BYTES, ExportToStick, HelperRequest, PowerOff, Reply, SetDate
from bedside.drivers.host.programs import run_program
from bedside.errors import BedsideError

_PATH = click.Path(path_type=Path)
_EXTENTS = {"hour": ("--from=-1h",), "patient": (), "all": ("--all",)}
_FORMATS = ("edf", "fhir")  # the signal with its alarms, and the vitals
_MOST_CHARS = 400


@click.command("helper")
@click.option("--data-dir", type=_PATH, metavar="D", default="/var/lib/bedside", help="The monitor's.")
@click.option(
    "--run-dir", type=_PATH, metavar="D", default="/run/bedside-helper", help="To mount a stick in."
)
@click.option("--user", metavar="NAME", default="bedside", help="The monitor's; an export runs as it.")
def command(data_dir: Path, run_dir: Path, user: str) -> None:
    """Answer one request on standard input. bedside-helper.socket runs this for the monitor."""
    try:
        match msgspec.json.decode(sys.stdin.buffer.readline(MOST_BYTES), type=HelperRequest):
            case PowerOff():
                run_program("systemctl", "--no-block", "poweroff")
                text = "Switching off."
            case SetDate(unix_s):
                text = clock.set_date(unix_s)
            case ExportToStick() as request:
                text = _export(request, data_dir, run_dir, user)
        reply = Reply(True, text)
    except (BedsideError, OSError, msgspec.DecodeError, UnicodeError) as error:
        reply = Reply(False, str(error)[:_MOST_CHARS])
    with suppress(BrokenPipeError):  # the monitor may have ended meanwhile
        click.echo(msgspec.json.encode(reply))


def _export(request: ExportToStick, data_dir: Path, run_dir: Path, user: str) -> str:
    try:
        account = pwd.getpwnam(user)
    except KeyError:
        raise BedsideError(f"there is no user {user}") from None
    run_dir.mkdir(exist_ok=True)
    with (run_dir / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BedsideError("an earlier export is still running: leave the stick in") from None
        with stick.mounted(stick.find_stick(), run_dir / "stick", account.pw_uid, account.pw_gid) as root:
            folder = _new_folder(root, request.bed)
            try:
                for form in _FORMATS:
                    _write(folder, data_dir, account, f"--format={form}", *_EXTENTS[request.extent])
            except BedsideError:
                with suppress(OSError):
                    folder.rmdir()  # if nothing was written
                raise
            sizes = [file.stat().st_size for file in folder.iterdir()]
    return (
        f"{len(sizes)} files ({max(sum(sizes) / 1e6, 0.1):.1f} MB) are in {folder.name}. Take the stick out."
    )


def _new_folder(root: Path, bed: str) -> Path:
    name = f"bed-{re.sub(r'[^A-Za-z0-9-]', '_', bed)}-{time.strftime('%Y%m%d-%H%M')}"
    folders = (root / (f"{name}-{n}" if n > 1 else name) for n in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    try:
        folder.mkdir()
    except OSError as error:
        raise BedsideError(f"the stick cannot be written ({error.strerror}): try another") from None
    return folder


def _write(folder: Path, data_dir: Path, account: pwd.struct_passwd, *flags: str) -> None:
    """Root reads nothing that the monitor's user has written."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", "bedside", "export", f"--data-dir={data_dir}", *flags, folder],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        user=account.pw_uid,
        group=account.pw_gid,
        extra_groups=[],
    )
    if not done.returncode:
        return
    cause = done.stderr.strip().rpartition("\n")[2].removeprefix("bedside: ").partition(";")[0]
    if "No space left" in cause:
        raise BedsideError("the stick is full, and the copy is not whole: use another, or export less")
    if cause.startswith("nothing is recorded"):
        raise BedsideError("nothing has been recorded yet")
    raise BedsideError(f"the copy is not whole: {cause.replace(f'{folder}/', '') or 'it ran out of memory'}")
