"""The labelled records, at the analysis rate, and their split by patient."""

import csv
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.offline.scoring.truth import rhythm_spans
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


@cache
def labels(folder: Path) -> dict[str, dict[str, str]]:
    """The row of `labels.csv` for each record."""
    with (folder / "labels.csv").open() as file:
        return {row["record"]: row for row in csv.DictReader(file)}


@cache
def _mitdb_patients(data: Path) -> list[str]:
    return sorted(path.stem for path in (data / "mitdb").glob("*.hea"))


def fold_of(header: Path) -> int:
    """A patient who is in several sets (119, sel119, 119em; 820, sel820) stays in one fold."""
    database, name = header.parent.name, header.stem
    if database in ("rhythms", "newborn"):
        database, name = "ludb", labels(header.parent)[name]["ludb"]
    elif database == "ad8232":
        database = "ludb"
    elif database == "svdb":
        database, name = "qtdb", f"sel{name}"
    patients, patient = _mitdb_patients(header.parents[1]), name.removeprefix("sel").removesuffix("em")
    if database != "ludb" and patient in patients:
        return patients.index(patient) % FOLDS
    return zlib.crc32(f"{database}/{name}".encode()) % FOLDS


def is_paced(header: Path) -> bool:
    if header.parent.name == "ludb":
        return " pacing" in header.read_text()
    return header.stem.removeprefix("sel") in ("102", "104", "107", "217")


def af_labels(record: Record) -> np.ndarray:
    """For each second, whether the rhythm is atrial fibrillation; NaN where nobody has said."""
    database, seconds = record.header.parent.name, np.full(int(record.duration_s) + 2, np.nan)
    if database == "handheld":
        seconds[:] = labels(record.header.parent)[record.header.stem]["rhythm"] == "af"
    elif database == "ludb" and "flutter" not in (notes := record.header.read_text()):
        seconds[:] = "Atrial fibrillation" in notes
    elif database == "mitdb":
        seconds[:] = 0
        for rhythm, label in (("(AFIB", 1), ("(AFL", np.nan)):
            for start, stop in rhythm_spans(record.marks(), record.duration_s, rhythm):
                seconds[int(start) : int(stop) + 1] = label
    return seconds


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
    return {name: (row["type"], row["alarm"] == "true") for name, row in labels(data / "alarms").items()}
