"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from bedside.errors import BedsideError


@contextmanager
def new_files(path: Path, *, overwrite: bool = False, private: bool = False) -> Iterator[Path]:
    """Yield a stand-in for `path` in an empty folder. All that is written there then moves beside `path`."""
    try:
        _check(path, overwrite)
        with TemporaryDirectory(prefix=".bedside-", dir=path.parent) as folder:
            yield Path(folder, path.name)
            drafts = sorted(Path(folder).iterdir(), key=lambda draft: draft.name == path.name)
            for draft in drafts:
                _check(path.with_name(draft.name), overwrite)
                with draft.open("rb") as file:
                    os.fsync(file.fileno())
                if private and draft.stat().st_mode & 0o077:
                    _make_private(draft)
            for draft in drafts:
                draft.replace(path.with_name(draft.name))
    except OSError as error:
        raise BedsideError(
            f"cannot write {path}: {error.strerror}; choose a folder that exists and has room"
        ) from None


def _check(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise BedsideError(f"{path} is a folder or a device; name a file")
    if path.exists() and not overwrite:
        raise BedsideError(f"{path} exists; choose another name, or add --overwrite")


def _make_private(path: Path) -> None:
    with suppress(PermissionError):  # a FAT memory stick has no modes
        path.chmod(0o600)
