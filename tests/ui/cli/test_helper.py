"""`bedside helper`, with a record in place of the programs that would act on this machine."""

import getpass
import io
import json
import os
import sys

import edfio
import pytest

from bedside.drivers.device import DeviceError
from bedside.ui.cli.main import main

CARD = {"path": "/dev/mmcblk0", "size": 9, "children": [{"path": "/dev/mmcblk0p1", "fstype": "vfat"}]}
SYSTEM_DISK = {
    "path": "/dev/sda",
    "tran": "usb",
    "size": 9,
    "children": [{"path": "/dev/sda2", "mountpoint": "/"}],
}
EXPORT = {"type": "ExportToStick", "extent": "all", "bed": "../4"}


def stick(*kinds, **more):
    parts = [{"path": f"/dev/sdb{n}", "size": n, "fstype": kind, **more} for n, kind in enumerate(kinds, 1)]
    return {"path": "/dev/sdb", "tran": "usb", "size": 9, "children": parts}


class Host:
    def __init__(self, monkeypatch, capsys, folder):
        self._monkeypatch, self._capsys, self.folder = monkeypatch, capsys, folder
        self.ran, self.disks, self.failing = [], [CARD], None
        for module in ("drivers.host.clock", "drivers.host.stick", "ui.cli.helper"):
            monkeypatch.setattr(f"bedside.{module}.run_program", self._run)
        monkeypatch.setattr("bedside.drivers.board.ROOT", folder)
        (folder / "run").mkdir()

    def _run(self, *command):
        if command[0] == "lsblk":
            return json.dumps({"blockdevices": self.disks})
        self.ran.append(" ".join(map(str, command)))
        if command[0] == self.failing:
            raise DeviceError("Input/output error")
        return ""

    def put(self, path, text=""):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text)

    def ask(self, request):
        line = request if isinstance(request, bytes) else json.dumps(request).encode()
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(line)))
        self._capsys.readouterr()
        flags = [
            f"--data-dir={self.folder}/data",
            f"--run-dir={self.folder}/run",
            f"--user={getpass.getuser()}",
        ]
        assert main(["helper", *flags]) == 0
        reply = json.loads(self._capsys.readouterr().out)
        return reply["ok"], reply["text"]


@pytest.fixture
def host(monkeypatch, capsys, tmp_path):
    return Host(monkeypatch, capsys, tmp_path)


@pytest.fixture
def recorded(host, monkeypatch):
    """Two patients, since another bed's name begins a new one."""
    if os.geteuid():
        pytest.skip("this needs root, to take on the monitor's user")
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    for bed in "34":
        flags = ["--source=sim", "--display=none", "--speed=50", "--duration=5", f"--bed={bed}"]
        assert main(["run", *flags, f"--data-dir={host.folder}/data"]) == 0
    host.disks += [SYSTEM_DISK, stick("vfat", "exfat")]  # as a Mac formats it
    return host


def test_power_off(host):
    assert host.ask({"type": "PowerOff"})[0]
    assert host.ran == ["systemctl --no-block poweroff"]


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"\xff",
        b"reboot",
        b'{"type":"SetDate","unix_s":0}',
        b'{"type":"SetDate","unix_s":99999999999999999}',
    ],
)
def test_anything_else_is_refused(host, line):
    assert (host.ask(line)[0], host.ran) == (False, [])


def test_the_date_goes_to_the_clock_chip_if_there_is_one_and_never_over_a_time_servers(host):
    request = {"type": "SetDate", "unix_s": 1_800_000_000}
    host.put(last_seen := "var/lib/systemd/timesync/clock")
    os.utime(host.folder / last_seen, (4e9, 4e9))
    assert "again after each start" in host.ask(request)[1]
    assert (host.folder / last_seen).stat().st_mtime < 4e9
    host.put("sys/class/rtc/rtc0/name", "rtc-ds1307 1-0068\n")
    assert "chip keeps it" in host.ask(request)[1]
    assert host.ran[1:] == ["date --utc --set=@1800000000", "hwclock --systohc --utc --noadjfile"]
    host.failing = "hwclock"
    assert host.ask(request) == (
        False,
        "the date is set, but the clock chip did not take it (Input/output error)",
    )
    host.put("run/systemd/timesync/synchronized")
    assert (host.ask(request)[0], len(host.ran)) == (False, 5)


@pytest.mark.parametrize(
    ("disks", "advice"),
    [
        ([], "no USB stick"),
        ([SYSTEM_DISK], "no free USB stick"),
        ([stick("vfat"), stick("vfat")], "leave only one"),
        ([stick("ext4", None)], "FAT32 or exFAT"),
        ([stick("vfat", ro=True)], "write-protected"),
    ],
)
def test_a_stick_that_cannot_be_used_is_not_touched(host, disks, advice):
    host.disks += disks
    ok, text = host.ask(EXPORT)
    assert (ok, advice in text, host.ran) == (False, True, [])


def test_every_patient_goes_to_the_stick_which_is_then_let_go(recorded):
    ok, text = recorded.ask(EXPORT)
    (folder,) = (recorded.folder / "run/stick").iterdir()
    assert (ok, text.startswith("4 files"), folder.name.startswith("bed-___4-")) == (True, True, True)
    assert [len(edfio.read_edf(path).signals[0].data) for path in folder.glob("*.edf")] == [1250, 1250]
    assert [line.split()[0] for line in recorded.ran] == ["mount", "sync", "umount"]
    assert "-t exfat" in recorded.ran[0]
    assert "/dev/sdb2" in recorded.ran[0]


def test_a_stick_that_is_pulled_out_is_no_success(recorded):
    recorded.failing = "sync"
    ok, text = recorded.ask(EXPORT | {"extent": "hour"})
    assert (ok, "not whole" in text, recorded.ran[-1].split()[0]) == (False, True, "umount")
