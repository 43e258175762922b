"""Where an upload lies while it is read. A server that is killed must not leave a patient's file behind."""

import fcntl
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

_PREFIX = "upload-"
_OPEN_FILES = Path("/proc/self/fd")


@contextmanager
def upload_folder(data_dir: Path) -> Iterator[Callable[[str], Path]]:
    """Yields a function that makes an empty file of a name.

    On Linux the name is only a link to a nameless file, which the kernel frees however the process ends.
    """
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix=_PREFIX, dir=data_dir)))
        stack.enter_context(_locked(folder))

        def new_file(name: str) -> Path:
            if _OPEN_FILES.is_dir():
                file = stack.enter_context(TemporaryFile(dir=folder))
                (folder / name).unlink(missing_ok=True)
                (folder / name).symlink_to(_OPEN_FILES / str(file.fileno()))
            return folder / name

        yield new_file


def remove_abandoned_uploads(data_dir: Path) -> None:
    """Those that another running server holds are left alone."""
    for folder in data_dir.glob(f"{_PREFIX}{'?' * 8}"):
        with suppress(OSError), _locked(folder):
            shutil.rmtree(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
