"""The labelled records, at the analysis rate, and their split by patient."""

import csv
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.drivers.annotations import Mark, read_marks

FOLDS = 3


@dataclass(frozen=True)
class Record:
    header: Path
    leads: list[str]
    mv: np.ndarray  # [lead, sample], diagnostic band

    @property
    def duration_s(self) -> float:
        return self.mv.shape[1] / RATE_HZ

    def marks(self, extension: str = "atr") -> list[Mark]:
        return read_marks(self.header, extension)


def fold_of(header: Path) -> int:
    """MIT-BIH patients appear in three sets (119, sel119, 119em), and stay in one fold."""
    patients = sorted(path.stem for path in (header.parents[1] / "mitdb").glob("*.hea"))
    name = header.stem.removeprefix("sel").removesuffix("em")
    if header.parent.name != "ludb" and name in patients:
        return patients.index(name) % FOLDS
    return zlib.crc32(f"{header.parent.name}/{header.stem}".encode()) % FOLDS


def read(header: Path) -> Record:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    front = FrontEnd(record.fs, record.n_sig)
    samples = np.pad(record.p_signal.T, ((0, 0), (0, round(record.fs) // 10)), "edge")
    front.feed(samples, [])
    mv = front.diagnostic.read(0, int(record.sig_len * RATE_HZ / record.fs))
    return Record(header, record.sig_name, mv.astype(np.float32))


def load(folder: Path, without_fold: int | None) -> list[Record]:
    return [read(header) for header in sorted(folder.glob("*.hea")) if fold_of(header) != without_fold]


def load_noise(data: Path) -> dict[str, np.ndarray]:
    """Recorded noise, less the stretches of electrode motion that the noisy test records are made with."""
    noise = {name: read(data / "noise" / f"{name}.hea").mv for name in ("em", "ma", "bw")}
    seconds = np.arange(noise["em"].shape[1]) / RATE_HZ
    noise["em"] = noise["em"][:, (seconds < 300) | ((seconds - 300) % 240 >= 120)]
    return {name: rows.ravel() for name, rows in noise.items()}


def alarm_verdicts(data: Path) -> dict[str, tuple[str, bool]]:
    """For each ICU record, the type of the alarm at its end and whether it was true."""
    with (data / "alarms" / "labels.csv").open() as file:
        return {row["record"]: (row["type"], row["alarm"] == "true") for row in csv.DictReader(file)}
