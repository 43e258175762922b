"""The `bedside` command. It loads a subcommand only to run it, so that help is instant."""

import importlib
import logging
import os
import sys

import click

from bedside import __version__
from bedside.errors import BedsideError

_COMMANDS = {
    "demo": "Watch a simulated ward.",
    "run": "Monitor a source.",
    "station": "Show a ward's beds on one page in a browser.",
    "station-screen": "Show and sound a station's beds with no browser.",
    "review": "Examine, measure and file ECGs in a browser.",
    "report": "Print an ECG as a PDF.",
    "export": "Write out what a bed has recorded.",
    "analyze": "Run the monitor's analysis over files.",
    "evaluate": "Score the monitor on labelled records.",
    "clean": "Remove wander, hum and noise from a file.",
    "response": "Measure the filters' frequency response.",
    "features": "Measure each beat's waves and intervals.",
    "hrv": "Measure heart rate variability.",
    "fetal": "Find the fetal heart in abdominal leads.",
    "compress": "Compare ways to compress a file.",
    "doctor": "Check each part, and say how to fix it.",
    "transmit": "Send a source over a serial port or XBee.",
    "provision": "Set up an SD card's system from its one file.",
    "helper": "Switch off, set the date or export for the monitor.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"bedside.ui.cli.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_LazyGroup, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="bedside")
@click.pass_context
def _bedside(ctx: click.Context) -> None:
    """An open ECG monitor. It is not a certified medical device."""
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help())


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status: 2, after one line, for bad input."""
    # Our matrices are small: a BLAS thread pool would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if logging.lastResort:  # it prints the warnings of commands that keep no log, such as a file reader's
        logging.lastResort.setFormatter(logging.Formatter("bedside: %(message)s"))
    try:
        return int(_bedside.main(arguments, "bedside", standalone_mode=False) or 0)
    except click.UsageError as error:
        message = (
            f"{error.format_message()} See '{error.ctx.command_path if error.ctx else 'bedside'} --help'."
        )
    except (BedsideError, click.ClickException) as error:
        message = str(error)
    except click.Abort:
        return 130
    return complain(message)


def complain(message: str) -> int:
    """Print the one line for bad input, and return its exit status."""
    print("bedside:", *message.split(), file=sys.stderr)
    return 2
