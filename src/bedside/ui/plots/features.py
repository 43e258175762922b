"""All beats overlaid, with their average and its waves."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bedside.appliance.offline.signal_tools.features import Features
from bedside.ui.plots._save import save

_PEAKS = {"P": "p_peak", "Q": "q", "R": "r", "S": "s", "T": "t_peak"}
_INTERVALS = (
    ("PR", "p_on", "qrs_on", 0.09),
    ("QRS", "qrs_on", "qrs_off", 0.09),
    ("QT", "qrs_on", "t_off", 0.03),
)


def save_features(features: Features, lead: str, remarks: Sequence[str], path: Path, title: str) -> None:
    remarks = [line for remark in remarks for line in textwrap.wrap(remark, 120)]
    figure = Figure(figsize=(10, 6.5 + 0.2 * len(remarks)), layout="constrained")
    panel, time_ms, places = figure.subplots(), features.time_ms, features.places_ms
    usual = np.array(features.overlay_usual)
    others = len(features.beats) - features.usual
    for chosen, colour, label in (
        (~usual, "C1", f"{others} other beats"),
        (usual, "C0", f"{features.usual} usual beats"),
    ):
        if chosen.any():
            lines = [np.c_[time_ms, mv] for mv in features.overlay_mv[chosen]]
            alpha = float(np.clip(1.5 / np.sqrt(len(lines)), 0.03, 0.5))
            panel.add_collection(
                LineCollection(lines, colors=colour, linewidths=0.6, alpha=alpha, rasterized=True)
            )
            panel.plot([], [], color=colour, label=label)
    panel.plot(time_ms, features.average_mv, color="black", linewidth=2, label="average of the usual")
    for name, mark in _PEAKS.items():
        if (ms := places[mark]) is not None and (mv := features.medians[f"{name.lower()}_mv"]) is not None:
            at = (ms, float(np.interp(ms, time_ms, features.average_mv)))
            panel.plot(*at, "o", color="C3", markersize=5)
            panel.annotate(
                f"{name} {mv:+.2f} mV",
                at,
                (-22 * (name == "Q") + 22 * (name == "S"), 12 if mv > 0 else -20),
                textcoords="offset points",
                ha="center",
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            )
    for mark, ms in places.items():
        if mark.endswith(("_on", "_off")) and ms is not None:
            panel.axvline(ms, color="0.5", linestyle=":", linewidth=1)
    found = features.measurements
    shared = (("PR", found.pr_ms), ("QRS", found.qrs_ms), ("QT", found.qt_ms), ("QTc", found.qtc_ms))
    figures = ", ".join(f"{name} {'-?-' if ms is None else ms}" for name, ms in shared)
    panel.set_title(
        f"All leads: {figures} ms. The marks below are of single beats in {lead} alone.",
        fontsize="medium",
        parse_math=False,
    )
    along = panel.get_xaxis_transform()
    for name, first, last, height in _INTERVALS:
        on, off, length = places[first], places[last], features.lead_medians[f"{name.lower()}_ms"]
        if on is not None and off is not None and length is not None:
            panel.plot([on, off], [height, height], "|-", color="0.2", transform=along)
            panel.text((on + off) / 2, height + 0.012, f"{name} {length:.0f}", ha="center", transform=along)
    # A few wild beats must not squash the rest.
    drawn = np.nan_to_num(np.vstack([features.overlay_mv, features.average_mv]))
    low, high = np.percentile(drawn.min(axis=1), 2), np.percentile(drawn.max(axis=1), 98)
    reach = max(high - low, 0.1)
    panel.set(xlim=(time_ms[0], time_ms[-1]), ylim=(low - 0.3 * reach, high + 0.1 * reach))
    panel.set_xlabel("time from the beat (ms)")
    panel.set_ylabel(f"{lead} (mV)", parse_math=False)
    panel.grid(alpha=0.2)
    panel.legend(loc="upper right")
    figure.supxlabel("\n".join(remarks), fontsize="medium", parse_math=False)
    save(figure, path, title)
