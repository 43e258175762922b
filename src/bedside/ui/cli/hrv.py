"""`bedside hrv`: heart rate variability of a recording."""

from pathlib import Path

import click
import msgspec
import numpy as np

from bedside.appliance.analysis.hrv import HF_HZ, LF_HZ, hrv_of
from bedside.appliance.config import load_settings
from bedside.appliance.dsp.gaps import runs
from bedside.ui.cli import _tools
from bedside.ui.cli._tools import shown


@click.command("hrv")
@click.argument("file")
@_tools.tool_options
def command(file: str, as_json: bool, plot: Path | None, **flags: object) -> None:
    """Measure heart rate variability. Ectopic beats, gaps, noise and atrial fibrillation are left out."""
    settings = load_settings(None, **flags)
    signal = _tools.read_signal(file, settings)
    gaps_s = runs(np.isfinite(signal.samples).sum(axis=0) == 0) / signal.info.rate_hz
    with _tools.about(file):
        hrv = hrv_of(_tools.analyse(file, signal, settings), gaps_s.tolist())
    if plot:
        from bedside.ui.plots.hrv import save_hrv

        save_hrv(hrv, plot, _tools.heading(file, signal))
    if as_json:
        _tools.print_json(_tools.json_heading(file, signal) | msgspec.structs.asdict(hrv))
        return
    rows = [
        ("Intervals", f"{hrv.intervals} normal to normal, {hrv.left_out} left out"),
        ("Mean NN", f"{hrv.mean_nn_ms:.1f} ms ({hrv.mean_hr:.1f} bpm)"),
        ("SDNN", shown(hrv.sdnn_ms, ".1f", "ms")),
        ("RMSSD", shown(hrv.rmssd_ms, ".1f", "ms")),
        ("pNN50", shown(hrv.pnn50_percent, ".1f", "%")),
        ("SD1", shown(hrv.sd1_ms, ".1f", "ms")),
        ("SD2", shown(hrv.sd2_ms, ".1f", "ms")),
        ("LF", shown(hrv.lf_ms2, ".1f", f"ms² ({LF_HZ[0]} to {LF_HZ[1]} Hz)")),
        ("HF", shown(hrv.hf_ms2, ".1f", f"ms² ({HF_HZ[0]} to {HF_HZ[1]} Hz)")),
        ("LF/HF", shown(hrv.lf_hf, ".2f")),
        *(("Note", note) for note in hrv.notes),
    ]
    _tools.print_rows(_tools.heading(file, signal), rows)
