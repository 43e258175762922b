"""`bedside clean`: a recording without its hum, wander and noise, in a new file."""

import os
from pathlib import Path
from typing import Any

import click
import numpy as np

from bedside.appliance.config import load_settings
from bedside.appliance.offline.signal_tools.cleaning import Cleaning, clean, mains_in
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.files.write import SUFFIXES, Form, Outgoing, new_files, write_signal
from bedside.errors import BedsideError
from bedside.ui.cli import _tools
from bedside.ui.cli._cleaning import DENOISING, FILTERS, cleaning_options, take_cleaning

_DECIMALS = 4  # of a mV: more would only make the file longer

_MOST_LEADS = 256


@click.command("clean")
@click.argument("file")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="F",
    help="The file to write: .csv, .edf, .bdf or .hea. Default: NAME-clean.csv, here.",
)
@click.option("--overwrite", is_flag=True, help="Replace the output if it exists; never the input.")
@cleaning_options(FILTERS | DENOISING)
@_tools.tool_options
def command(
    file: str, output: Path | None, overwrite: bool, as_json: bool, plot: Path | None, **flags: Any
) -> None:
    """Remove hum, wander and noise from a file's ECG leads. The defaults are what measures best."""
    cleaning = take_cleaning(flags, Cleaning())
    signal = _read(file, flags)
    output = output or Path(f"{Path(file.partition('?')[0]).stem.replace(':', '-')}-clean.csv")
    form = _form(output)
    _spare_input(file, [output])
    with new_files(output, overwrite=overwrite) as draft:
        with _tools.about(file):
            mv = clean(signal.samples, signal.info.rate_hz, cleaning).round(_DECIMALS) + 0.0  # no −0
        cleaned, steps = WholeSignal(signal.info, mv), cleaning.describe()
        write_signal(
            draft, form, Outgoing(cleaned.info, lambda: cleaned.blocks(1 << 16), comment="; ".join(steps))
        )
        _spare_input(file, [output.with_name(each.name) for each in draft.parent.iterdir()])
    if plot:
        from bedside.ui.plots.cleaning import save_cleaning

        save_cleaning(signal, cleaned, plot, _tools.heading(file, signal.info))
    mains_hz = mains_in(signal.samples, signal.info.rate_hz, cleaning.mains)
    removed = [float(np.nanstd(row)) if np.isfinite(row).any() else None for row in signal.samples - mv]
    notes = []
    if form in ("edf", "bdf") and np.isnan(mv).any():
        notes.append("EDF has no invalid samples, so gaps read as flat lines. CSV and WFDB keep them.")
    if as_json:
        name = click.format_filename(output)
        outcome = {"output": name, "cleaning": cleaning, "mains_hz": mains_hz, "removed_rms_mv": removed}
        _tools.print_json(_tools.json_heading(file, signal.info) | outcome | {"notes": notes})
        return
    if cleaning.mains == "auto":
        steps[0] = f"{mains_hz} Hz notch" if mains_hz else "no hum heard, so no notch"
    amounts = (
        f"{_tools.shown(mv, '.3f', 'mV RMS')} from {name}"
        for mv, name in zip(removed, signal.names, strict=True)
    )
    rows = [("" if i else "Steps", step) for i, step in enumerate(steps or ["none"])]
    rows += [("" if i else "Removed", amount) for i, amount in enumerate(amounts)]
    rows += [("Wrote", click.format_filename(output)), *(("Note", note) for note in notes)]
    _tools.print_rows(_tools.heading(file, signal.info), rows)


def _read(file: str, flags: dict[str, Any]) -> WholeSignal:
    """Without --lead, every ECG lead of a file: the monitor's three would lose nine of twelve."""
    return _tools.read_signal(file, load_settings(None, **flags), _MOST_LEADS)


def _form(output: Path) -> Form:
    for form, suffix in SUFFIXES.items():
        if output.suffix.lower() == suffix:
            return form
    raise BedsideError(f"cannot write {output}; give -o a name that ends in {', '.join(SUFFIXES.values())}")


def _spare_input(file: str, outputs: list[Path]) -> None:
    """A WFDB record is several files, and any of them may have been named."""
    given = Path(file).expanduser() if file.startswith("~/") else Path(file)
    inputs = [given]
    for header in (Path(f"{given}.hea"), given.parent / f"{given.stem}.hea"):
        if os.path.isfile(header):  # noqa: PTH113
            lines = header.read_text(errors="replace").splitlines()
            inputs += [header, *(header.parent / line.split()[0] for line in lines if line.strip())]
    for output in outputs:
        if any(os.path.isfile(output) and os.path.isfile(each) and output.samefile(each) for each in inputs):  # noqa: PTH113
            raise BedsideError(
                f"{output} belongs to the input, which is never overwritten; give -o another name"
            )
