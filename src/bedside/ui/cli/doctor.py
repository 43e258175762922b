"""`bedside doctor`: tries each part that the settings name."""

from itertools import chain
from pathlib import Path

import click

from bedside.appliance.config import Settings, load_settings
from bedside.drivers.device import Check
from bedside.errors import BedsideError
from bedside.ui.cli._doctor_report import require_writable, write_report
from bedside.ui.cli._shared import config_option, sensor_options
from bedside.ui.cli._ward import ward_options
from bedside.ui.cli.checks import examine, part_checks

_FAULT = 1  # the exit status; 2 is for a command line that cannot be read


@click.command("doctor")
@config_option
@sensor_options
@click.option("--display", metavar="window|fb|lcd|oled|none", help="The display to try.")
@ward_options
@click.option(
    "--report",
    type=click.Path(path_type=Path),
    metavar="F",
    help="Also write the findings and the versions to a file that holds no patient's data.",
)
@click.option("--only", metavar="PART", help="Try only this part, such as sound.")
def command(config: Path | None, report: Path | None, only: str | None, **flags: object) -> int:
    """Try each part that `run` would use, and say how to fix what is wrong.

    Stop the monitor first: it holds the parts. The exit status is 1 if anything is at fault.
    """
    if report:
        require_writable(report)
    if not (
        checks := [check for check in part_checks() if (only or check.part).lower() == check.part.lower()]
    ):
        raise BedsideError(
            f"--only is {only!r}; choose from {', '.join(check.part for check in part_checks())}"
        )
    settings, first = _load(config, flags)
    findings = []
    for check in chain([first], examine(settings, checks) if settings else ()):
        findings.append(check)
        verdict = click.style("ok   ", fg="green") if check.ok else click.style("FAULT", fg="red", bold=True)
        click.echo(f"{verdict}  {check.part:<12} {' '.join(check.text.split())}")
    faults = sum(not check.ok for check in findings)
    summary = f"{faults} fault{'s' * (faults > 1)} to fix." if faults else "No fault found."
    if report:
        write_report(report, settings, findings)
        summary += f" The report is in {report}."
    click.echo(summary)
    return _FAULT if faults else 0


def _load(config: Path | None, flags: dict[str, object]) -> tuple[Settings | None, Check]:
    try:
        settings = load_settings(config, **flags)
    except BedsideError as error:
        return None, Check("settings", False, str(error), "they cannot be read; doctor printed why")
    text = f"{config} is valid" if config else "the defaults, with the flags given"
    return settings, Check("settings", True, text, "they are valid")
