"""What each coder makes of one beat."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bedside.appliance.offline.signal_tools.compression import Comparison
from bedside.ui.plots._save import save


def save_compression(comparison: Comparison, rate_hz: float, path: Path, title: str) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    panels, original = figure.subplots(2, 3, sharex=True, sharey=True), comparison.shown_mv["original"]
    time_s = comparison.shown_from_s + np.arange(len(original)) / rate_hz
    for panel, trial in zip(panels.flat, comparison.trials, strict=True):
        panel.plot(time_s, original, color="0.75", linewidth=2.5, label="original")
        panel.plot(time_s, comparison.shown_mv[trial.method], color="C0", linewidth=1, label="decoded")
        loss = "exact" if trial.exact else f"PRD {trial.prd_percent or 0:.1f} %"
        panel.set(title=f"{trial.method}: {trial.ratio:.2f} to 1, {loss}", xlabel="time (s)", ylabel="mV")
        panel.ticklabel_format(useOffset=False)
        panel.label_outer()
        panel.grid(alpha=0.3)
    panels[0, 0].legend()
    save(figure, path, f"{title}; ratios against {comparison.bits} bits a sample")
