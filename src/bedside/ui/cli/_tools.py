"""What the signal tools have in common: their options, reading a file, and printing."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click
import msgspec
import numpy as np

from bedside.appliance.config import Settings
from bedside.appliance.offline.diagnostic_ecg import LONGEST_S, Measurements, stretch_from
from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.files import NOBODY, FileSource, Patient
from bedside.drivers.source import MAX_LEADS, Samples, Source, SourceInfo
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from bedside.ui.cli._shared import Progress, lead_option, rate_option, units_option
from bedside.ui.text.summary import clock

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_DIGITS = 4
_BLOCK = 1 << 16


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
start_option = click.option(
    "--start", type=click.FloatRange(0), metavar="SECONDS", help="Where in the file to begin measuring."
)
duration_option = click.option(
    "--duration",
    type=click.FloatRange(1, LONGEST_S),
    metavar="SECONDS",
    help="How much to measure. By default all of a minute or less, and 30 s of more.",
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


def open_leads(file: str, settings: Settings, most: int = MAX_LEADS) -> Source:
    """The leads that `analyze` would take, or with `most` more of a file's."""
    return open_source(
        file, leads=settings.lead, rate_hz=settings.rate, units=settings.units, most_leads=most
    )


def identity_of(source: Source) -> tuple[Patient, str]:
    """The patient and the time of the recording, as far as a file gives them."""
    if isinstance(source, FileSource):
        return source.recording.contents.patient, source.recording.contents.taken
    return NOBODY, ""


def is_demo(source: Source) -> bool:
    """A file is somebody's ECG, unless Bedside exported it from a demo."""
    return source.recording.contents.demo if isinstance(source, FileSource) else True


def checked_stretch(
    file: str, total_s: float, start_s: float | None, length_s: float | None
) -> tuple[float, float]:
    if not math.isfinite((start_s or 0) + (length_s or 0)):
        raise BedsideError("--start and --duration take a number of seconds")
    if (start_s or 0) >= total_s - 0.002:
        raise BedsideError(f"{file} is {total_s:g} s long; give an earlier --start")
    return stretch_from(total_s, start_s or 0.0, length_s)


def measurements_json(found: Measurements, stretch_s: tuple[float, float]) -> dict[str, object]:
    """What `report` and `features` both print. The averaged beats and each beat's marks are left out."""
    fields = msgspec.structs.asdict(found)
    kept = {
        name: value
        for name, value in fields.items()
        if name not in ("beats", "averages", "corrected", "duration_s")
    }
    return {"from_s": stretch_s[0], "to_s": stretch_s[1], **kept}


def read_signal(file: str, settings: Settings, most: int = MAX_LEADS) -> WholeSignal:
    with closing(open_leads(file, settings, most)) as source, about(file):
        return WholeSignal.read(source)


def read_stretches(source: Source, starts_s: Sequence[float], length_s: float) -> list[Samples]:
    """In one pass. What lies outside the file, or where a lead was off, is NaN."""
    rate_hz = source.info.rate_hz
    shape = len(source.info.channels), max(round(length_s * rate_hz), 1)
    firsts, found = [round(t * rate_hz) for t in starts_s], [np.full(shape, np.nan) for _ in starts_s]
    for block in source.blocks(_BLOCK):
        for first, raw in zip(firsts, found, strict=True):
            if (a := max(block.start, first)) < (b := min(block.stop, first + shape[1])):
                raw[:, a - first : b - first] = block.samples[:, a - block.start : b - block.start]
                raw[list(block.lead_off), a - first : b - first] = np.nan
        if block.stop >= max(firsts, default=0) + shape[1]:
            break
    return found


def analyse(file: str, signal: WholeSignal, settings: Settings) -> Result:
    """The monitor's findings, with progress shown."""
    with closing(Progress()) as progress:
        return signal.analyse(
            settings.options(), lambda t: progress.show(f"{file}: {clock(t)}, {t / signal.duration_s:.0%}")
        )


def heading(file: str, info: SourceInfo) -> str:
    leads = ", ".join(info.channels[place].name for place in info.leads)
    return f"{click.format_filename(file)}: {clock(info.duration_s or 0)} of {leads} at {info.rate_hz:g} Hz"


def json_heading(file: str, info: SourceInfo) -> dict[str, object]:
    """The keys with which `analyze --json` begins."""
    return {
        "file": file.encode(errors="replace").decode(),
        "rate_hz": int(info.rate_hz) if info.rate_hz % 1 == 0 else info.rate_hz,
        "leads": [info.channels[place].name for place in info.leads],
        "duration_s": info.duration_s,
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
