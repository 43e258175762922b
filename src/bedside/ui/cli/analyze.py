"""`bedside analyze`: the bedside's core, over files."""

import gc
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, get_args

import click

from bedside.appliance.analysis.qt.runner import open_runner
from bedside.appliance.config import Settings, load_settings
from bedside.appliance.events import Priority
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.monitor_run import BLOCK_S, Run
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from bedside.ui.cli._parallel import in_order, jobs_option
from bedside.ui.cli._shared import Progress, config_option, lead_option, rate_option, units_option
from bedside.ui.cli.main import complain
from bedside.ui.text.analysis_json import write_json
from bedside.ui.text.summary import clock, summarise


@click.command("analyze")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--json", "as_json", is_flag=True, help="Print one line a file, with every beat, second and alarm."
)
@click.option("--alarms", "singly", is_flag=True, help="List the single alarms under each episode.")
@click.option(
    "--priority",
    "lowest",
    type=click.Choice(get_args(Priority), case_sensitive=False),
    default="low",
    help="List only episodes of this priority or higher.",
)
@click.option("--patient", metavar="KIND", help="adult, paediatric or neonatal: it sets the limits.")
@lead_option
@rate_option
@units_option
@click.option(
    "--block-ms",
    type=click.IntRange(1, 3_600_000),
    default=round(BLOCK_S * 1000),
    metavar="N",
    help="Feed the core this much at a time. The result is the same.",
)
@click.option("--qt-algorithm", metavar="NAME|FILE", help="default, laguna, or a plug-in.")
@jobs_option
@config_option
def command(
    files: tuple[str, ...],
    as_json: bool,
    singly: bool,
    lowest: Priority,
    block_ms: int,
    jobs: int,
    config: Path | None,
    **flags: object,
) -> int:
    """Find beats, waves, vitals and episodes in files. By default it uses all ECG leads, up to three."""
    analysis = _Analysis(load_settings(config, **flags), block_ms / 1000, as_json, singly, lowest)
    return _side_by_side(analysis, files, jobs) if min(jobs, len(files)) > 1 else _in_turn(analysis, files)


@dataclass(frozen=True)
class _Analysis:
    settings: Settings
    block_s: float
    as_json: bool
    singly: bool
    lowest: Priority

    def run(self, file: str, out: BinaryIO, show: Callable[[str], None], done: Callable[[], None]) -> str:
        """Writes the JSON line to `out`, or returns the summary. `show` and `done` are for the progress."""
        settings = self.settings
        with (
            open_runner(settings.qt_algorithm, wait=True) as runner,
            closing(
                open_source(
                    file, leads=settings.lead, rate_hz=settings.rate, units=settings.units, needs_ecg=False
                )
            ) as source,
            _collector_spared(),
        ):
            info, total_s = source.info, source.info.duration_s
            if total_s is None:
                raise BedsideError(f"{file} has no end; give it one, as in 'sim:vt?duration_s=60'")
            run = Run(source, Monitor(info, settings.options(), runner, traces=False), self.block_s)
            findings = run.findings(lambda t: show(f"{file}: {clock(t)}, {min(t / total_s, 1):.0%}"))
            if self.as_json:
                write_json(out, file, info, run, findings, done, self.lowest)
                return ""
            return summarise(
                file, info, run, findings, settings.options(), lowest=self.lowest, singly=self.singly
            )


@contextmanager
def _collector_spared() -> Iterator[None]:
    """Or each full collection would walk every module."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _in_turn(analysis: _Analysis, files: tuple[str, ...]) -> int:
    status = 0
    for file in files:
        try:
            with closing(Progress()) as progress:
                summary = analysis.run(file, sys.stdout.buffer, progress.show, progress.close)
            click.echo(summary, nl=bool(summary))
        except BedsideError as error:  # one bad file must not cost the others
            status = complain(str(error))
    return status


def _side_by_side(analysis: _Analysis, files: tuple[str, ...], jobs: int) -> int:
    """A JSON line waits for its turn in a temporary file, so that memory stays flat."""
    status = 0
    with TemporaryDirectory(prefix="bedside-") as folder, closing(Progress()) as progress:

        def on_wait(index: int) -> None:
            progress.show(f"{files[index]}: file {index + 1} of {len(files)}")

        lines = [Path(folder, str(index)) for index in range(len(files))]
        items = list(zip(files, lines, strict=True))
        with closing(in_order(partial(_in_worker, analysis), items, jobs, on_wait)) as answers:
            for line, answer in zip(lines, answers, strict=True):
                progress.close()
                if isinstance(answer, BedsideError):
                    status = complain(str(answer))
                    continue
                with line.open("rb") as written:
                    shutil.copyfileobj(written, sys.stdout.buffer)
                line.unlink()
                click.echo(answer, nl=bool(answer))
    return status


def _in_worker(analysis: _Analysis, item: tuple[str, Path]) -> str | BedsideError:
    file, line = item
    try:
        with line.open("wb") as out:
            return analysis.run(file, out, lambda _: None, lambda: None)
    except BedsideError as error:
        return BedsideError(str(error))
