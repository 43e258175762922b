"""Writes signals as WFDB, EDF+, BDF+ or CSV, in flat memory.

signal = Outgoing(source.info, lambda: source.blocks(65536))
with new_files(Path("out.edf")) as draft:
    rounded_mv = write_signal(draft, "edf", signal)
"""

from pathlib import Path
from typing import Literal

from bedside.drivers.files.write._csv import write_csv, write_table
from bedside.drivers.files.write._edf import write_edf
from bedside.drivers.files.write._new_files import new_files
from bedside.drivers.files.write._outgoing import Annotation, Outgoing
from bedside.drivers.files.write._wfdb import write_wfdb

__all__ = ["SUFFIXES", "Annotation", "Form", "Outgoing", "new_files", "write_signal", "write_table"]

Form = Literal["wfdb", "edf", "bdf", "csv"]
SUFFIXES: dict[Form, str] = {"wfdb": ".hea", "edf": ".edf", "bdf": ".bdf", "csv": ".csv"}


def write_signal(path: Path, form: Form, signal: Outgoing) -> float:
    """Write `path` and the files that belong beside it. Returns the most that a sample may be off, in mV.

    That is 0 for CSV, and wherever the samples are whole counts that fit the format.
    """
    if form == "csv":
        write_csv(path, signal)
        return 0.0
    return write_wfdb(path, signal) if form == "wfdb" else write_edf(path, signal, bdf=form == "bdf")
