"""The leads, the two hearts separated from them, and their rates."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bedside.appliance.offline.fetal import FetalResult
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.source import Samples
from bedside.ui.plots._save import save

_SHOWN_S = 8.0
_MOST_LEADS = 8
_MOTHER, _CHILD = "C0", "C3"


def save_fetal(signal: WholeSignal, result: FetalResult, path: Path, name: str) -> None:
    """A few seconds of signal from where fetal beats begin, and the rates of the whole recording."""
    figure = Figure(figsize=(11, 9), layout="constrained")
    leads, mother, child, rates = figure.subplots(4, height_ratios=(3, 1, 1, 1.8))
    first_s = result.fetal_beats[0] // 1 if len(result.fetal_beats) else 0
    start_s = max(min(first_s, signal.duration_s - _SHOWN_S), 0)
    shown = slice(round(start_s * signal.info.rate_hz), round((start_s + _SHOWN_S) * signal.info.rate_hz))
    times = np.arange(*shown.indices(signal.samples.shape[1])) / signal.info.rate_hz

    _leads(leads, times, signal.samples[:_MOST_LEADS, shown], signal.names)
    _heart(mother, times, result.maternal_ecg[shown], result.maternal_beats, "maternal", _MOTHER)
    _heart(child, times, result.fetal_ecg[shown], result.fetal_beats, "fetal", _CHILD)
    for panel in (leads, mother, child):
        panel.set_xlim(start_s, start_s + _SHOWN_S)
    child.set_xlabel("time (s)")

    for label, mean, beats, values, colour in (
        ("fetal", result.fetal_hr, result.fetal_beats, result.fetal_rates, _CHILD),
        ("maternal", result.maternal_hr, result.maternal_beats, result.maternal_rates, _MOTHER),
    ):
        text = f"{label}: {mean:.0f} bpm" if mean else f"{label}: not found"
        rates.plot(beats[1:], values, ".-", color=colour, markersize=3, linewidth=0.8, label=text)
    rates.axvspan(start_s, start_s + _SHOWN_S, color="0.93", label="shown above")
    rates.set(xlim=(0, signal.duration_s), xlabel="time (s)", ylabel="beats a minute")
    rates.set_ylim(
        min(rates.get_ylim()[0] - 10, 50) if result.maternal_hr else 50, max(rates.get_ylim()[1], 180)
    )
    rates.grid(alpha=0.3)
    rates.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    verdict = f"confidence {result.confidence:.2f}" if result.fetal_hr else "no fetal signal found"
    save(figure, path, f"{name}: {verdict}")


def _leads(panel: Axes, times: Samples, leads: Samples, names: list[str]) -> None:
    for row, lead in enumerate(leads):
        if len(known := lead[np.isfinite(lead)]):
            scaled = (lead - (known.max() + known.min()) / 2) / (np.ptp(known) or 1)
            panel.plot(times, 0.95 * scaled - row, color="0.2", linewidth=0.6)
    panel.set_yticks(-np.arange(len(leads)), [name[:20] for name in names[: len(leads)]], parse_math=False)
    panel.set_ylim(0.4 - len(leads), 0.6)
    more = f" (the first {len(leads)} of {len(names)})" if len(names) > len(leads) else ""
    panel.set_title(f"Leads as recorded, each to its own scale{more}", loc="left", fontsize="medium")


def _heart(panel: Axes, times: Samples, ecg: Samples, beats: Samples, whose: str, colour: str) -> None:
    panel.set_title(f"Separated {whose} ECG", loc="left", fontsize="medium")
    panel.set_yticks([])
    if np.isnan(ecg).all():
        panel.text(0.5, 0.5, f"no {whose} signal found", ha="center", va="center", transform=panel.transAxes)
        return
    beats = beats[(beats >= times[0]) & (beats <= times[-1])]
    panel.plot(times, ecg, color=colour, linewidth=0.7)
    panel.plot(beats, np.interp(beats, times, ecg), "o", color="black", markersize=4, fillstyle="none")
