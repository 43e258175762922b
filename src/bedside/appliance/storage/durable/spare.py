"""Spare files in the machine's memory. They outlast a restart of the program whatever the disk does."""

import hashlib
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path("/dev/shm" if Path("/dev/shm").is_dir() else tempfile.gettempdir())

_OWNER = "owner"  # a link to the folder that the spare files stand in for


def spare_for(path: Path) -> Path | None:
    """The place for a stand-in of a file or folder. None if this machine has no private place for one."""
    owner = os.path.realpath(path.parent)
    folder = _home() / hashlib.sha256(os.fsencode(owner)).hexdigest()[:16]
    try:
        _home().mkdir(0o700, exist_ok=True)
        if not _is_private(_home()):
            return None
        folder.mkdir(0o700, exist_ok=True)
        with suppress(FileExistsError):
            (folder / _OWNER).symlink_to(owner)
    except OSError:
        return None
    return folder / path.name


def remove_orphans(older_than: float) -> None:
    """Remove the spare files of folders that are gone, if they last changed before this Unix time."""
    with suppress(OSError):
        for folder in _home().iterdir() if _is_private(_home()) else ():
            with suppress(OSError):
                changed = max(each.lstat().st_mtime for each in (folder, *folder.iterdir()))
                if changed < older_than and not (folder / _OWNER).exists():
                    shutil.rmtree(folder)


def _home() -> Path:
    return ROOT / f"bedside-{os.getuid()}"


def _is_private(folder: Path) -> bool:
    found = folder.lstat()
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
