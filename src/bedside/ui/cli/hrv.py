"""`bedside hrv`: heart rate variability of a recording."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click
import msgspec

from bedside.appliance.config import load_settings
from bedside.appliance.offline.hrv import HF_HZ, LF_HZ
from bedside.appliance.offline.signal_tools.variability import variability_of
from bedside.errors import BedsideError
from bedside.ui.cli import _tools
from bedside.ui.cli._shared import Progress
from bedside.ui.cli._tools import shown
from bedside.ui.text.summary import clock

_MOST_DAYS = 31  # three million beats


@click.command("hrv")
@click.argument("file")
@_tools.tool_options
def command(file: str, as_json: bool, plot: Path | None, **flags: object) -> None:
    """Measure heart rate variability. Ectopic beats, gaps, noise and atrial fibrillation are left out."""
    settings = load_settings(None, **flags)
    with (
        closing(_tools.open_leads(file, settings)) as source,
        closing(Progress()) as progress,
        _tools.about(file),
    ):
        if (total_s := source.info.duration_s) is None:
            raise BedsideError("this source has no end; give it one, as in 'sim:vt?duration_s=60'")
        if total_s > _MOST_DAYS * 86400:
            raise BedsideError(f"HRV takes at most {_MOST_DAYS} days; choose a shorter file")
        hrv, duration_s = variability_of(
            source,
            settings.options(),
            lambda t: progress.show(f"{file}: {clock(t)}, {min(t / total_s, 1):.0%}"),
        )
    info = replace(source.info, duration_s=duration_s)
    if plot:
        from bedside.ui.plots.hrv import save_hrv

        save_hrv(hrv, plot, _tools.heading(file, info))
    if as_json:
        _tools.print_json(_tools.json_heading(file, info) | msgspec.structs.asdict(hrv))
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
    _tools.print_rows(_tools.heading(file, info), rows)
