"""What the signal tools have in common: their options, reading a file, and printing."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click
import msgspec
import numpy as np

from bedside.appliance.config import Settings
from bedside.appliance.results import Result
from bedside.appliance.tools.whole import WholeSignal
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from bedside.ui.cli._shared import Progress, lead_option, rate_option, units_option
from bedside.ui.text.summary import clock

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_DIGITS = 4


def _checked_plot(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """Refused before the work, not after it."""
    if path is not None and path.suffix.lower() not in _PLOT_SUFFIXES:
        raise BedsideError(f"cannot draw {path}; give --plot a name that ends in .png, .svg or .pdf")
    if path is not None and not path.parent.is_dir():
        raise BedsideError(f"cannot write {path}; give --plot a folder that exists")
    return path


json_option = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON.")
plot_option = click.option(
    "--plot",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=_checked_plot,
    metavar="F.png",
    help="Draw a figure: .png, .svg or .pdf.",
)


def tool_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `lead`, `rate` and `units`, which are for `load_settings`, and `as_json` and `plot`."""
    for option in (plot_option, json_option, units_option, rate_option, lead_option):
        command = option(command)
    return command


@contextmanager
def about(file: str) -> Iterator[None]:
    """Puts the file's name before any complaint that lacks it."""
    try:
        yield
    except BedsideError as error:
        if str(error).startswith((file, str(Path(file)))):
            raise
        raise BedsideError(f"{file}: {error}") from None


def read_signal(file: str, settings: Settings) -> WholeSignal:
    """The leads that `analyze` would take."""
    source = open_source(file, leads=settings.lead, rate_hz=settings.rate, units=settings.units)
    with closing(source), about(file):
        return WholeSignal.read(source)


def analyse(file: str, signal: WholeSignal, settings: Settings) -> Result:
    """The monitor's findings, with progress shown."""
    with closing(Progress()) as progress:
        return signal.analyse(
            settings.options(), lambda t: progress.show(f"{file}: {clock(t)}, {t / signal.duration_s:.0%}")
        )


def heading(file: str, signal: WholeSignal) -> str:
    leads = ", ".join(signal.names)
    return (
        f"{click.format_filename(file)}: {clock(signal.duration_s)} of {leads} at {signal.info.rate_hz:g} Hz"
    )


def json_heading(file: str, signal: WholeSignal) -> dict[str, object]:
    """The keys with which `analyze --json` begins."""
    rate_hz = signal.info.rate_hz
    return {
        "file": file.encode(errors="replace").decode(),
        "rate_hz": int(rate_hz) if rate_hz % 1 == 0 else rate_hz,
        "leads": signal.names,
        "duration_s": signal.duration_s,
    }


def print_json(line: Mapping[str, object]) -> None:
    """Takes Structs, dataclasses and arrays too. Floats get four decimals, and NaN is null."""
    plain = msgspec.to_builtins(line, enc_hook=_from_numpy)
    sys.stdout.buffer.write(msgspec.json.encode(_rounded(plain)) + b"\n")
    sys.stdout.buffer.flush()


def print_rows(title: str, rows: Sequence[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in rows) + 2
    click.echo("\n".join([title, *(f"  {name:<{width}}{text}".rstrip() for name, text in rows)]))


def print_table(lines: Sequence[Sequence[str]]) -> None:
    """After an empty line. The first column is flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    rows = (
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in lines
    )
    click.echo("\n".join(["", *map(str.rstrip, rows)]))


def shown(value: float | None, form: str, unit: str = "") -> str:
    return "-?-" if value is None else f"{value:{form}} {unit}".rstrip()


def _from_numpy(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise NotImplementedError(type(value))


def _rounded(value: object) -> object:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(value, _DIGITS) if isinstance(value, float) else value
