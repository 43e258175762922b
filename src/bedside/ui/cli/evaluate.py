"""`bedside evaluate`: scores the monitor, and compares QT algorithms, on labelled records."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import get_args

import click
import msgspec

from bedside.appliance.analysis.qt.runner import BUILT_IN, open_runner
from bedside.appliance.config import Settings, load_settings
from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.scoring.beats import LEARNING_S
from bedside.appliance.offline.scoring.folder import Labelled, Task, find_records, guess_task, score
from bedside.appliance.offline.scoring.waves import monitored_qt, score_qt
from bedside.errors import BedsideError
from bedside.ui.cli._parallel import in_order, jobs_option
from bedside.ui.cli._shared import Progress, config_option, lead_option
from bedside.ui.text.table import figures_table


@click.command("evaluate")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--task", type=click.Choice(get_args(Task)), help="What to score. Default: by the files in FOLDER."
)
@lead_option
@click.option(
    "--labels", metavar="EXT", help="The annotation files' extension. Default: atr, or ii or q1c for waves."
)
@click.option(
    "--skip",
    type=click.FloatRange(0),
    default=LEARNING_S,
    metavar="SECONDS",
    help="Beats not scored at each start (300).",
)
@click.option(
    "--qt-algorithm",
    "algorithms",
    multiple=True,
    metavar="NAME|FILE",
    help="Compare this one; repeat it for more.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="F.png",
    help="Draw a Bland-Altman plot of QT.",
)
@click.option("--each", is_flag=True, help="Also give each record's figures.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@jobs_option
@config_option
def command(
    folder: Path,
    task: Task | None,
    lead: tuple[str, ...],
    labels: str | None,
    skip: float,
    algorithms: tuple[str, ...],
    plot: Path | None,
    each: bool,
    as_json: bool,
    jobs: int,
    config: Path | None,
) -> None:
    """Score the monitor on a folder of labelled WFDB records."""
    settings = load_settings(config)
    task = task or guess_task(folder, lead)
    if task != "waves" and (algorithms or plot):
        raise BedsideError(
            "--qt-algorithm and --plot need records with wave labels; add --task waves if these have them"
        )
    usual = (settings.qt_algorithm, *BUILT_IN) if task == "waves" else ("default",)
    algorithms = tuple(dict.fromkeys(algorithms or usual))
    for algorithm in algorithms:  # a misspelt name should not wait for its turn
        with open_runner(algorithm, wait=True):
            pass
    records = find_records(folder, task, lead, labels)
    runs: dict[str, list[tuple[Labelled, Result]]] = {algorithm: [] for algorithm in algorithms}
    with closing(Progress()) as progress:

        def on_wait(index: int) -> None:
            progress.show(f"{records[index].header.stem}: record {index + 1} of {len(records)}")

        with closing(in_order(partial(_run, settings, algorithms), records, jobs, on_wait)) as answers:
            for record, results in zip(records, answers, strict=True):
                for algorithm, result in zip(algorithms, results, strict=True):
                    runs[algorithm].append((record, result))

    first = runs[algorithms[0]]
    figures = score(task, first, skip)
    if task == "beats" and not figures["beats"]:
        raise BedsideError(
            f"no labelled beat lies after the first {skip:g} s, which are not scored; try --skip 0"
        )
    by_record = {run[0].header.stem: score(task, [run], skip) for run in first} if each else {}
    pairs = {
        name: monitored_qt([(r, rec.marks) for rec, r in own])
        for name, own in runs.items()
        if task == "waves"
    }
    by_algorithm = {name: score_qt(own) for name, own in pairs.items()}
    if as_json:
        answer = {"task": task, "figures": figures, "records": by_record, "qt_algorithms": by_algorithm}
        click.echo(msgspec.json.encode(answer))
    else:
        click.echo(figures_table(task, {**by_record, f"all {len(records)}": figures}))
        if by_algorithm:
            click.echo("\n" + figures_table("monitored QT by algorithm", by_algorithm))
    if plot:
        from bedside.ui.plots.bland_altman import save_bland_altman

        save_bland_altman(pairs, plot)


def _run(settings: Settings, algorithms: tuple[str, ...], record: Labelled) -> list[Result]:
    return [record.run(settings, algorithm) for algorithm in algorithms]
