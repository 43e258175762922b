"""Options and progress that several commands have in common."""

import sys
import time
from pathlib import Path

import click

config_option = click.option(
    "--config", type=click.Path(path_type=Path), metavar="F", help="A TOML file of settings."
)
lead_option = click.option(
    "--lead", multiple=True, metavar="NAME|INDEX", help="A lead to use; repeat it for more."
)
rate_option = click.option(
    "--rate", type=float, metavar="HZ", help="The sampling rate, where the file does not say."
)
units_option = click.option(
    "--units", metavar="U", help="V, mV, uV or counts such as 200/mV, where the file does not say."
)


class Progress:
    """A line on standard error, once a job has proved long: redrawn on a terminal, and seldom in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + (0.7 if self._terminal else 3)
        self._drawn = False

    def show(self, text: str) -> None:
        if time.monotonic() >= self._due:
            self._due, self._drawn = time.monotonic() + (0.2 if self._terminal else 5), self._terminal
            click.echo(f"\r\x1b[K{text}" if self._terminal else text, err=True, nl=not self._terminal)

    def close(self) -> None:
        if self._drawn:
            click.echo("\r\x1b[K", err=True, nl=False)
            self._drawn = False
