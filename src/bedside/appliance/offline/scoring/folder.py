"""A folder of labelled WFDB records: what can be scored on it, and how each record is run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.analysis.qt.runner import open_runner
from bedside.appliance.config import Settings
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.monitor_run import Result, Run
from bedside.appliance.offline.scoring.alarms import is_coarse, score_alarms, score_vf
from bedside.appliance.offline.scoring.beats import LEARNING_S, score_beats
from bedside.appliance.offline.scoring.matching import Figures
from bedside.appliance.offline.scoring.rhythms import score_af, score_rhythms
from bedside.appliance.offline.scoring.waves import score_waves
from bedside.drivers.annotations import (
    Expectation,
    Mark,
    has_columns,
    read_af_labels,
    read_expectations,
    read_marks,
    read_verdicts,
)
from bedside.drivers.files import open_file
from bedside.errors import BedsideError

Task = Literal["beats", "waves", "alarms", "vf", "rhythms", "af"]
_TABLE = "labels.csv"
_TABLE_READERS: dict[Task, Callable[[Path], Mapping[str, bool | Expectation]]] = {
    "alarms": read_verdicts,
    "rhythms": read_expectations,
    "af": read_af_labels,
}


@dataclass(frozen=True)
class Labelled:
    header: Path
    leads: tuple[str, ...]  # those that the labels describe; none for all
    marks: list[Mark]
    label: bool | Expectation = False  # of the whole record, from the table

    def run(self, settings: Settings, algorithm: str, weights: Path = WEIGHTS) -> Result:
        source = open_file(str(self.header), leads=self.leads, rate_hz=settings.rate, units=settings.units)
        with closing(source), open_runner(algorithm, wait=True, weights=weights) as runner:
            monitor = Monitor(source.info, settings.options(), runner, weights=weights, traces=False)
            return Result.of(Run(source, monitor))

    def is_coarse_at(self, t: float) -> bool:
        with closing(open_file(str(self.header), leads=self.leads)) as source:
            info, blocks = source.info, source.blocks(1 << 16)
            return is_coarse(
                np.hstack([block.samples[list(info.leads)] for block in blocks]), info.rate_hz, t
            )


def _wave_extensions(leads: Sequence[str]) -> tuple[str, ...]:
    """A file of marks for one lead is named after that lead."""
    return (leads[0].lower() if leads else "ii", "q1c")


def guess_task(folder: Path, leads: Sequence[str]) -> Task:
    if (table := folder / _TABLE).is_file():
        if has_columns(table, "kind", "hr"):
            return "rhythms"
        return "af" if has_columns(table, "rhythm") and not has_columns(table, "alarm") else "alarms"
    return (
        "waves"
        if any(any(folder.glob(f"*.{end}")) for end in _wave_extensions(leads) if end.isalnum())
        else "beats"
    )


def find_records(
    folder: Path, task: Task, leads: tuple[str, ...] = (), extension: str | None = None
) -> list[Labelled]:
    """The records that have labels for the task."""
    headers = sorted(folder.glob("*.hea"))
    if not headers:
        raise BedsideError(
            f"{folder} holds no WFDB records; name a folder with .hea files and their annotations"
        )
    if task in _TABLE_READERS:
        labels = _TABLE_READERS[task](folder / _TABLE)
        records = [
            Labelled(header, leads, [], labels[header.stem]) for header in headers if header.stem in labels
        ]
        if not records:
            raise BedsideError(
                f"{folder / _TABLE} names none of the records beside it; leave .hea off the names"
            )
        return records
    extensions = (
        (extension.lstrip("."),) if extension else _wave_extensions(leads) if task == "waves" else ("atr",)
    )
    records = []
    for header in headers:
        if found := next(
            (end for end in extensions if Path(f"{header.with_suffix('')}.{end}").is_file()), None
        ):
            usual = () if task == "vf" else ("ii",) if found == "ii" else ("0",)
            records.append(Labelled(header, leads or usual, read_marks(header, found)))
    if not records:
        raise BedsideError(
            f"no record in {folder} has a .{' or .'.join(extensions)} file; name yours with --labels"
        )
    return records


def score(task: Task, runs: Sequence[tuple[Labelled, Result]], skip_s: float = LEARNING_S) -> Figures:
    match task:
        case "beats":
            return score_beats([(result, record.marks) for record, result in runs], skip_s)
        case "waves":
            return score_waves([(result, record.marks) for record, result in runs])
        case "vf":
            return score_vf([(result, record.marks, record.is_coarse_at) for record, result in runs])
        case "rhythms":
            return score_rhythms(
                [(result, r.label) for r, result in runs if isinstance(r.label, Expectation)]
            )
        case "alarms" | "af":
            scorer = score_af if task == "af" else score_alarms
            return scorer([(result, bool(record.label)) for record, result in runs])
