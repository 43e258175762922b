"""Finding a USB stick, and mounting it for as long as it is written to. Only root can."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from bedside.drivers.device import DeviceError
from bedside.drivers.host.programs import run_program

_DRIVERS = {"vfat": "vfat", "exfat": "exfat", "ntfs": "ntfs3"}  # those whose files have no owners


class Volume(msgspec.Struct, frozen=True):
    """A disk or a partition, as lsblk describes it."""

    path: str
    size: int = 0
    tran: str | None = None
    fstype: str | None = None
    mountpoint: str | None = None
    ro: bool = False
    children: tuple["Volume", ...] = ()

    @property
    def parts(self) -> list["Volume"]:
        return [self, *(part for child in self.children for part in child.parts)]


class _Listing(msgspec.Struct):
    blockdevices: list[Volume]


def find_stick() -> Volume:
    """The largest usable partition of the one USB disk that is not in use: the system may run from one."""
    columns = ",".join(Volume.__struct_fields__[:-1]).upper()
    listed = run_program("lsblk", "--json", "--bytes", "--tree", f"--output={columns}")
    disks = msgspec.json.decode(listed, type=_Listing, strict=False).blockdevices
    usb = [disk for disk in disks if disk.tran == "usb" and disk.size]  # a card reader may be empty
    free = [disk for disk in usb if not any(part.mountpoint for part in disk.parts)]
    if not free:
        raise DeviceError(f"no {'free ' * bool(usb)}USB stick: plug one in, wait five seconds, and try again")
    if len(free) > 1:
        raise DeviceError("there are several USB sticks: leave only one in")
    if not (usable := [part for part in free[0].parts if part.fstype in _DRIVERS]):
        raise DeviceError("the stick cannot be read: format it as FAT32 or exFAT on a computer")
    if (volume := max(usable, key=lambda part: part.size)).ro:
        raise DeviceError("the stick is write-protected")
    return volume


@contextmanager
def mounted(volume: Volume, folder: Path, uid: int, gid: int) -> Iterator[Path]:
    """Its files are that user's alone. When the block ends without an error, all is on the stick."""
    options = f"rw,nosuid,nodev,noexec,uid={uid},gid={gid},umask=077" + ",utf8" * (volume.fstype == "vfat")
    folder.mkdir(exist_ok=True)
    try:
        run_program("mount", "-t", _DRIVERS[volume.fstype or ""], "-o", options, volume.path, folder)
    except DeviceError:
        raise DeviceError("the stick cannot be opened: check or format it on a computer") from None
    try:
        yield folder
        _flush(folder)
    except BaseException:
        with suppress(DeviceError):
            run_program("umount", folder)
        raise
    run_program("umount", folder)


def _flush(folder: Path) -> None:
    """umount would not say that a write had failed."""
    try:
        run_program("sync", "--file-system", folder)
    except DeviceError:
        raise DeviceError(
            "the stick failed or was pulled out, and the copy is not whole: try again"
        ) from None
