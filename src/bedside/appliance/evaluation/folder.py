"""A folder of labelled WFDB records: what can be scored on it, and how each record is run."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.analysis.qt.runner import open_runner
from bedside.appliance.config import Settings
from bedside.appliance.evaluation.alarms import score_alarms, score_vf
from bedside.appliance.evaluation.beats import LEARNING_S, score_beats
from bedside.appliance.evaluation.matching import Figures
from bedside.appliance.evaluation.waves import score_waves
from bedside.appliance.monitor import Monitor
from bedside.appliance.results import Result, Run
from bedside.drivers.annotations import Mark, read_marks, read_verdicts
from bedside.drivers.files import open_file
from bedside.errors import BedsideError

Task = Literal["beats", "waves", "alarms", "vf"]
VERDICTS = "labels.csv"


@dataclass(frozen=True)
class Labelled:
    header: Path
    leads: tuple[str, ...]  # those that the labels describe; none for all
    marks: list[Mark]
    alarm_true: bool = False

    def run(self, settings: Settings, algorithm: str, weights: Path = WEIGHTS) -> Result:
        source = open_file(str(self.header), leads=self.leads, rate_hz=settings.rate, units=settings.units)
        with closing(source), open_runner(algorithm, wait=True, weights=weights) as runner:
            return Result.of(Run(source, Monitor(source.info, settings.options(), runner, weights=weights)))


def _wave_extensions(leads: Sequence[str]) -> tuple[str, ...]:
    """A file of marks for one lead is named after that lead."""
    return (leads[0].lower() if leads else "ii", "q1c")


def guess_task(folder: Path, leads: Sequence[str]) -> Task:
    if (folder / VERDICTS).is_file():
        return "alarms"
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
    if task == "alarms":
        verdicts = read_verdicts(folder / VERDICTS)
        records = [
            Labelled(header, leads, [], verdicts[header.stem])
            for header in headers
            if header.stem in verdicts
        ]
        if not records:
            raise BedsideError(
                f"{folder / VERDICTS} names none of the records beside it; leave .hea off the names"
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
    if task == "alarms":
        return score_alarms([(result, record.alarm_true) for record, result in runs])
    marked = [(result, record.marks) for record, result in runs]
    return (
        score_beats(marked, skip_s)
        if task == "beats"
        else score_waves(marked)
        if task == "waves"
        else score_vf(marked)
    )
