"""Options and progress that several commands have in common."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])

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


def sensor_options(command: _Command) -> _Command:
    """What a unit reads."""
    sources = "A file, sim[:scenario], a chip, serial:PORT, xbee:PORT, healthypi:PORT or polar."
    for option in (
        click.option("--oximeter", metavar="berry:PORT", help="A pulse oximeter, with or without a source."),
        click.option("--thermometer", metavar="T", help="ds18b20 or max30205."),
        units_option,
        rate_option,
        lead_option,
        click.option("--source", metavar="S", help=sources),
    ):
        command = option(command)
    return command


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
