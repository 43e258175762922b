"""`bedside compress`: six coders, compared on a recording."""

from pathlib import Path

import click

from bedside.appliance.config import load_settings
from bedside.appliance.dsp.compression import TOLERANCE_MV
from bedside.appliance.offline.signal_tools.compression import compare_coders
from bedside.ui.cli import _tools
from bedside.ui.cli._tools import shown


@click.command("compress")
@click.argument("file")
@click.option(
    "--bits",
    type=click.IntRange(1, 64),
    metavar="N",
    help="Count ratios against this many bits a sample. Default: the fewest that hold the samples.",
)
@click.option(
    "--tolerance-mv",
    type=float,
    default=TOLERANCE_MV,
    metavar="MV",
    help=f"How much may vary within a flat line of AZTEC and CORTES. Default: {TOLERANCE_MV}.",
)
@_tools.tool_options
def command(
    file: str, bits: int | None, tolerance_mv: float, as_json: bool, plot: Path | None, **flags: object
) -> None:
    """Encode and decode a file in six ways, and compare ratio, distortion and speed. It writes no file."""
    settings = load_settings(None, **flags)
    signal = _tools.read_signal(file, settings)
    rate_hz, title = signal.info.rate_hz, _tools.heading(file, signal.info)
    with _tools.about(file):
        beats_s = [beat.t for beat in _tools.analyse(file, signal, settings).beats]
        comparison = compare_coders(signal.samples, rate_hz, beats_s, bits=bits, tolerance_mv=tolerance_mv)
    if plot:
        from bedside.ui.plots.compression import save_compression

        save_compression(comparison, rate_hz, plot, title)
    if as_json:
        outcome = {"bits": comparison.bits, "rounded": comparison.rounded, "methods": comparison.trials}
        _tools.print_json(_tools.json_heading(file, signal.info) | outcome)
        return
    rows = [("Ratios", f"against {comparison.bits} bits a sample, with headers and tables counted")]
    rows.append(("Speeds", "millions of samples a CPU second"))
    rows += [
        ("Note", "The samples are not whole counts, so they were rounded to 1 µV first.")
    ] * comparison.rounded
    _tools.print_rows(title, rows)
    table = [["Method", "ratio", "bits", "PRD %", "R error µV", "R shift ms", "exact", "encode", "decode"]]
    for trial in comparison.trials:
        sizes = [f"{trial.ratio:.2f}", f"{trial.bits_per_sample:.2f}"]
        errors = [shown(value, ".1f") for value in (trial.prd_percent, trial.r_error_uv, trial.r_shift_ms)]
        speeds = [f"{speed / 1e6:.2f}" for speed in (trial.encode_samples_per_s, trial.decode_samples_per_s)]
        table.append([trial.method, *sizes, *errors, "yes" if trial.exact else "no", *speeds])
    _tools.print_table(table)
