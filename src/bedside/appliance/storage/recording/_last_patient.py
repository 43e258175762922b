"""Whom the recording ends with. Version 0.1 kept the state for a restart there."""

import re
from dataclasses import dataclass
from pathlib import Path

from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording._reader import read_file

_MARKER = re.compile(r"patient([0-9]+)")  # version 0.1 renamed this empty file at each admission


@dataclass(frozen=True)
class LastPatient:
    number: int
    stay: str = ""
    ward: str | None = None
    bed: str = ""
    demo: bool = False
    state: bytes = b""  # empty unless version 0.1 left one that can be read


def last_patient(data_dir: Path) -> LastPatient | None:
    """None if nobody was ever recorded. Raises OSError or BedsideError."""
    if not (folder := files.folder_in(data_dir)).is_dir():
        return None
    names = files.names_in(folder)
    marks = filter(None, (_MARKER.fullmatch(path.name) for path in folder.iterdir()))
    number = max([0, *(int(mark[1]) for mark in marks), *(name.patient for name in names)])
    for name in (name for name in reversed(names) if name.patient == number):
        header = files.header_in(data := read_file(folder / str(name)))
        states = [entry.state for entry in files.entries(data) if entry.state]
        if header and (header.stay or states):
            state = states[-1] if states else b""
            return LastPatient(number, header.stay, header.ward, header.bed, header.info.demo, state)
    return LastPatient(number) if number else None
