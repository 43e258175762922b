"""The image's mount-data script, on a loop device in place of the card."""

import os
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "deploy/image/files/usr/lib/bedside/mount-data"
GIB = 1 << 30
CAP_SYS_RESOURCE = 1 << 24
IMAGE_TABLE = "8192,516096,c\n524288,3670016,83\n"


class Card:
    def __init__(self, folder):
        self.path, self._mount = folder / "card", folder / "data"
        self._mount.mkdir()
        self.path.touch()
        os.truncate(self.path, 3 * GIB)
        self.flash()

    def flash(self):
        command = ["sfdisk", "--quiet", "--no-tell-kernel", "--no-reread", self.path]
        subprocess.run(command, input=IMAGE_TABLE, text=True, check=True, capture_output=True)

    def boot(self, then):
        """Run a shell command in the mounted partition."""
        steps = (
            'disk=$(losetup --find --partscan --show "$1") || exit; trap "losetup --detach $disk" EXIT; '
            f'partx --update "$disk"; "$2" "$disk" "$3" >&2 && cd "$3" && {then}'
        )
        command = ["unshare", "--mount", "sh", "-c", steps, "sh", self.path, SCRIPT, self._mount]
        return subprocess.run(command, capture_output=True, text=True)

    def data_gib(self):
        done = self.boot("stat --file-system --format '%b %S' .")
        assert done.returncode == 0, done.stderr
        blocks, size = done.stdout.split()
        return int(blocks) * int(size) / GIB


@pytest.fixture
def card(root, program, tmp_path):
    program("sfdisk", "fdisk")
    program("mkfs.ext4", "e2fsprogs")
    if not Path("/dev/loop-control").exists():
        pytest.skip("this kernel has no loop devices")
    return Card(tmp_path)


def test_it_fills_the_card(card):
    assert card.data_gib() == pytest.approx(1, rel=0.08)


def test_it_grows_on_a_larger_card(card):
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    if not int(status["CapEff"], 16) & CAP_SYS_RESOURCE:
        pytest.skip("growing a mounted file system needs CAP_SYS_RESOURCE; deploy/image/check.py covers it")
    card.boot("echo kept >record")
    os.truncate(card.path, 6 * GIB)
    assert card.data_gib() == pytest.approx(4, rel=0.05)
    assert card.boot("cat record").stdout == "kept\n"


def test_a_newer_image_finds_the_old_data(card):
    card.boot("echo kept >record")
    card.flash()
    assert card.boot("cat record").stdout == "kept\n"


def test_damaged_data_is_never_formatted(card):
    card.boot("echo kept >record")
    with card.path.open("r+b") as file:
        file.seek(2 * GIB + 1024)  # the superblock
        file.write(bytes(1024))
    assert card.boot("cat record").stdout == "kept\n"


def test_a_card_with_no_room_is_refused(card):
    os.truncate(card.path, 2 * GIB)
    done = card.boot("true")
    assert (done.returncode, done.stderr) == (1, "the card has no room for data; use one of 4 GB or more\n")
