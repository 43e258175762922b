"""A measured frequency response and its mask."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bedside.appliance.dsp.transfer import Response, Verdict
from bedside.ui.plots._save import save

_DETAIL_DB = (-6, 2)
_SILENT_DB = -60  # below it, phase means nothing


def save_response(response: Response, verdicts: Sequence[Verdict], path: Path, title: str) -> None:
    """The mask is shaded where the curve must not go: grey where it is met, red where not."""
    figure = Figure(figsize=(10, 9), layout="constrained")
    whole, detail, phase, coherence = figure.subplots(4, sharex=True, height_ratios=(3, 2, 1.3, 1))
    floor_db = min([_SILENT_DB, *(verdict.max_db - 10 for verdict in verdicts)])
    for panel, limits, label in (
        (whole, (floor_db, 8), "gain (dB)"),
        (detail, _DETAIL_DB, "gain, close up (dB)"),
    ):
        panel.semilogx(response.hz, response.gain_db, linewidth=1.3)
        for verdict in verdicts:
            hz, colour = [max(verdict.from_hz, response.hz[0]), verdict.to_hz], "0.5" if verdict.met else "C3"
            panel.fill_between(hz, verdict.max_db, 300, color=colour, alpha=0.25)
            if verdict.min_db is not None:
                panel.fill_between(hz, -300, verdict.min_db, color=colour, alpha=0.25)
            if not verdict.met:
                panel.plot(verdict.worst_hz, verdict.worst_db, "o", color="C3")
        panel.set(ylabel=label, ylim=limits)
    whole.set_title("The curve must keep out of the shaded mask", fontsize="medium")
    phase.plot(response.hz, np.where(response.gain_db > _SILENT_DB, response.phase_deg, np.nan), linewidth=1)
    phase.set(ylabel="phase (°)", ylim=(-190, 190), yticks=(-180, -90, 0, 90, 180))
    coherence.plot(response.hz, response.coherence, linewidth=1)
    coherence.set(ylabel="coherence", ylim=(0, 1.1), xlabel="frequency (Hz)", xlim=response.hz[[0, -1]])
    coherence.xaxis.set_major_formatter("{x:g}")
    for panel in figure.axes:
        panel.grid(alpha=0.3, which="both")
    save(figure, path, title)
