"""`bedside analyze`: the bedside's core, over files."""

import sys
from contextlib import closing
from pathlib import Path
from typing import get_args

import click

from bedside.appliance.analysis.qt.runner import open_runner
from bedside.appliance.config import Settings, load_settings
from bedside.appliance.events import Priority
from bedside.appliance.monitor import Monitor
from bedside.appliance.results import BLOCK_S, Run
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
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
@config_option
def command(
    files: tuple[str, ...],
    as_json: bool,
    singly: bool,
    lowest: Priority,
    block_ms: int,
    config: Path | None,
    **flags: object,
) -> int:
    """Find beats, waves, vitals and episodes in files. By default it uses all ECG leads, up to three."""
    settings, status = load_settings(config, **flags), 0
    for file in files:
        try:
            _analyze(file, settings, block_ms / 1000, as_json=as_json, singly=singly, lowest=lowest)
        except BedsideError as error:  # one bad file must not cost the others
            status = complain(str(error))
    return status


def _analyze(
    file: str, settings: Settings, block_s: float, *, as_json: bool, singly: bool, lowest: Priority
) -> None:
    with (
        open_runner(settings.qt_algorithm, wait=True) as runner,
        closing(
            open_source(
                file, leads=settings.lead, rate_hz=settings.rate, units=settings.units, needs_ecg=False
            )
        ) as source,
        closing(Progress()) as progress,
    ):
        total_s = source.info.duration_s
        if total_s is None:
            raise BedsideError(f"{file} has no end; give it one, as in 'sim:vt?duration_s=60'")
        run = Run(source, Monitor(source.info, settings.options(), runner), block_s)
        findings = run.findings(lambda t: progress.show(f"{file}: {clock(t)}, {min(t / total_s, 1):.0%}"))
        if as_json:
            write_json(sys.stdout.buffer, file, source.info, run, findings, progress.close, lowest)
        else:
            text = summarise(
                file, source.info, run, findings, settings.options(), lowest=lowest, singly=singly
            )
            progress.close()
            click.echo(text)
