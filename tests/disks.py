"""A disk that fills up or turns read-only under one folder, and a machine that restarts."""

import errno
import os
import shutil
import sqlite3
from pathlib import Path

from bedside.appliance.storage.durable.spare import spare_for


def reboot(data_dir):
    """The machine's memory forgets the folder's spare files."""
    shutil.rmtree(spare_for(data_dir / "any").parent)


class Disk:
    """When it is "full", no file can grow. When it is "read-only", none can change."""

    def __init__(self, monkeypatch, folder):
        self._folder, self._fault = str(folder), None
        write, open_, connect, disk = os.write, os.open, sqlite3.connect, self

        def checked_write(descriptor, data):
            if self._fault and self._holds(Path(f"/proc/self/fd/{descriptor}").readlink()):
                room = os.fstat(descriptor).st_size - os.lseek(descriptor, 0, os.SEEK_CUR)
                self._refuse(self._folder, grows=len(data) > room)
            return write(descriptor, data)

        def checked_open(path, flags, *more, **named):
            if flags & (os.O_WRONLY | os.O_RDWR):
                self._refuse(path, grows=False)
            return open_(path, flags, *more, **named)

        class Checked:
            def __init__(self, path, *more, **named):
                super().__init__(path, *more, **named)
                self._is_there = disk._holds(str(path).removeprefix("file://"))

            def __exit__(self, kind, *more):
                if kind is None and self._is_there and disk._fault and self.in_transaction:
                    self.rollback()
                    raise sqlite3.OperationalError("database or disk is full")
                return super().__exit__(kind, *more)

        def checked_connect(*given, factory=sqlite3.Connection, **named):
            return connect(*given, **named, factory=type("Connection", (Checked, factory), {}))

        monkeypatch.setattr(os, "write", checked_write)
        monkeypatch.setattr(os, "open", checked_open)
        monkeypatch.setattr(sqlite3, "connect", checked_connect)
        for name in ("mkdir", "rename", "replace", "unlink"):
            monkeypatch.setattr(os, name, self._guarded(getattr(os, name), makes=name == "mkdir"))

    def fail(self, fault):
        self._fault = fault

    def _guarded(self, call, *, makes):
        def guarded(path, *more, **named):
            if not (makes and Path(path).exists()):
                self._refuse(path, grows=makes)
            return call(path, *more, **named)

        return guarded

    def _holds(self, path):
        return os.fsdecode(path).startswith(self._folder)

    def _refuse(self, path, *, grows):
        if self._holds(path) and (self._fault == "read-only" or (self._fault and grows)):
            number = errno.ENOSPC if self._fault == "full" else errno.EROFS
            raise OSError(number, os.strerror(number))
