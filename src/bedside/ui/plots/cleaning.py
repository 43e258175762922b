"""A recording before and after cleaning."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from bedside.appliance.dsp.gaps import bridged
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.ui.plots._save import save

_SHOWN_S = 8
_SPECTRUM_S = 600


def save_cleaning(raw: WholeSignal, cleaned: WholeSignal, path: Path, title: str) -> None:
    """The first lead that holds a signal, over the seconds in which cleaning changed most."""
    rate_hz = raw.info.rate_hz
    lead = next((i for i, mv in enumerate(raw.samples) if np.ptp(bridged(mv))), 0)
    before, after = raw.samples[lead], cleaned.samples[lead]
    size = min(round(_SHOWN_S * rate_hz), len(before))
    changes = (before - after)[: len(before) // size * size].reshape(-1, size).std(axis=1)
    start = size * int(np.nan_to_num(changes).argmax())
    view, time_s = slice(start, start + size), (start + np.arange(size)) / rate_hz

    figure = Figure(figsize=(11, 8), layout="constrained")
    upper, lower, spectrum = figure.subplots(3)
    upper.plot(time_s, before[view], color="0.35", linewidth=0.8, label="before")
    upper.plot(time_s, (before - after)[view], color="C1", linewidth=0.8, label="removed")
    upper.set_title(f"{raw.names[lead]}, where cleaning changed most", parse_math=False)
    lower.plot(time_s, after[view], color="C0", linewidth=0.9, label="after")
    lower.sharex(upper)
    for panel in (upper, lower):
        panel.set(xlabel="time (s)", ylabel="mV", xlim=(time_s[0], time_s[-1]))
    around = slice(max(start - round(_SPECTRUM_S * rate_hz / 2), 0), start + round(_SPECTRUM_S * rate_hz / 2))
    for mv, colour, label in ((before, "0.35", "before"), (after, "C0", "after")):
        hz, density = signal.welch(bridged(mv[around]), rate_hz, nperseg=size)
        spectrum.loglog(
            hz[1:], np.maximum(1000 * np.sqrt(density[1:]), 1e-2), color=colour, linewidth=1, label=label
        )
    spectrum.set(xlabel="frequency (Hz)", ylabel="µV/√Hz", xlim=(hz[1], hz[-1]))
    spectrum.xaxis.set_major_formatter("{x:g}")
    for panel in figure.axes:
        panel.grid(alpha=0.3)
        panel.legend(loc="upper right", ncols=2)
    save(figure, path, title)
