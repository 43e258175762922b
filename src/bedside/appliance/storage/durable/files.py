"""Private folders, locks, whole writes, and the words for what can go wrong with them."""

import errno
import fcntl
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from bedside.errors import BedsideError

NOTICE_S = 600.0  # how long the alarm for a damaged file lasts; the alarm log keeps it after that
TOO_SLOW = "the disk is too slow: check the card"

_FULL = "the disk is full: free some space"
_CAUSES = {errno.ENOSPC: _FULL, errno.EDQUOT: _FULL, errno.EROFS: "the disk is read-only: check the card"}

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class FolderInUse(BedsideError):
    """It holds for the whole run. Whoever took a folder as it fell free would rob its owner's restart."""

    def __init__(self) -> None:
        super().__init__("another monitor or station uses this folder: give each its own data_dir")


class Notice:
    """A fault that has been dealt with, and that staff must still hear of."""

    def __init__(self) -> None:
        self._latest: tuple[str, float] = ("", float("-inf"))

    def give(self, text: str) -> None:
        _log.warning("%s", text)
        self._latest = text, time.monotonic()

    def damaged(self, path: Path) -> Path:
        """Set a damaged file aside, and say so. Returns its new name."""
        aside = set_aside(path)
        self.give(f"a damaged file is kept as {aside.parent.name}/{aside.name}: check the card")
        return aside

    @property
    def text(self) -> str | None:
        text, given_at = self._latest
        return text if time.monotonic() - given_at < NOTICE_S else None


def what_to_check(error: Exception) -> str:
    if isinstance(error, OSError):
        return _CAUSES.get(error.errno or 0, f"{error.strerror}: check the disk and data_dir")
    return str(error) if isinstance(error, BedsideError) else f"storing failed: {error!r}"


def lock(descriptor: int) -> int:
    """Hold a file until the descriptor is closed. If that raises, it has been closed."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        raise (FolderInUse() if isinstance(error, BlockingIOError) else error) from None
    return descriptor


def lock_folder(folder: Path) -> int:
    """Make a private folder in the data folder, and hold it. That works on a read-only disk too."""
    for each in (folder.parent, folder):
        each.mkdir(0o700, parents=True, exist_ok=True)
    with suppress(OSError):  # a FAT memory stick has no modes
        folder.chmod(0o700)
    return lock(os.open(folder, os.O_RDONLY))


def set_aside(path: Path) -> Path:
    """Rename a file, and never over one that was set aside before."""
    names = (path.with_name(f"{path.name}.damaged{n if n > 1 else ''}") for n in count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    for ending in ("-wal", "-journal"):  # SQLite's side files belong with theirs
        with suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{aside}{ending}")
    return path.rename(aside)


def in_time(read: Callable[[], _Result], timeout_s: float) -> _Result | None:
    """For what a start needs from a disk that may hang. None at the timeout."""
    results: list[_Result] = []
    thread = threading.Thread(target=lambda: results.append(read()), daemon=True)
    thread.start()
    thread.join(timeout_s)
    return results[0] if results else None


def write_all(descriptor: int, data: bytes) -> None:
    left = memoryview(data)
    while left:
        left = left[os.write(descriptor, left) :]


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_whole(path: Path, data: bytes, damaged: Notice | None = None) -> None:
    """After a kill or a power cut, the file is either the old or the new. A `damaged` one is set aside."""
    draft = path.with_name(f"{path.name}.new")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
        try:
            write_all(descriptor, data)
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        if damaged and os.path.lexists(path):
            damaged.damaged(path)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
    sync(path.parent)
