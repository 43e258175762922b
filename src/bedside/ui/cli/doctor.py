"""`bedside doctor`: tries each part that the settings name."""

from collections.abc import Iterator
from pathlib import Path

import click

from bedside.appliance.config import load_settings
from bedside.drivers.device import Check
from bedside.errors import BedsideError
from bedside.ui.cli._shared import config_option, lead_option, rate_option, units_option
from bedside.ui.cli._ward import ward_options
from bedside.ui.cli.checks import examine, part_checks

_FAULT = 1  # the exit status; 2 is for a command line that cannot be read


@click.command("doctor")
@config_option
@click.option("--source", metavar="S", help="A file, sim[:scenario], a chip, serial:PORT or xbee:PORT.")
@lead_option
@rate_option
@units_option
@click.option("--thermometer", metavar="T", help="ds18b20 or max30205.")
@click.option("--display", metavar="window|fb|oled|none", help="The display to try.")
@ward_options
def command(config: Path | None, **flags: object) -> int:
    """Try each part that `run` would use, and say how to mend what is wrong.

    Stop the monitor first: it holds the parts. The exit status is 1 if anything is at fault.
    """
    faults = 0
    for check in _examine(config, flags):
        faults += not check.ok
        verdict = click.style("ok   ", fg="green") if check.ok else click.style("FAULT", fg="red", bold=True)
        click.echo(f"{verdict}  {check.part:<12} {' '.join(check.text.split())}")
    click.echo(f"{faults} fault{'s' * (faults > 1)} to mend." if faults else "No fault found.")
    return _FAULT if faults else 0


def _examine(config: Path | None, flags: dict[str, object]) -> Iterator[Check]:
    try:
        settings = load_settings(config, **flags)
    except BedsideError as error:
        yield Check("settings", False, str(error))
        return
    yield Check("settings", True, f"{config} is valid" if config else "the defaults, with the flags given")
    yield from examine(settings, part_checks())
