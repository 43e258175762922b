"""The agreement of QT algorithms with a record's labels."""

import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from bedside.appliance.offline.scoring.waves import QtPair
from bedside.errors import BedsideError

_LIMITS_SD = 1.96


def save_bland_altman(pairs: Mapping[str, Sequence[QtPair]], path: Path) -> None:
    """One panel an algorithm, on the same axes; one point a record."""
    figure = Figure(figsize=(1 + 4.6 * len(pairs), 4.4), layout="constrained")
    panels = figure.subplots(1, len(pairs), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (name, own) in zip(panels, pairs.items(), strict=True):
        means = [(true + found) / 2 for true, found in own if found is not None]
        errors = [found - true for true, found in own if found is not None]
        panel.axhline(0, color="0.8", linewidth=1)
        panel.scatter(means, errors, s=18, alpha=0.7, linewidths=0)
        panel.set_title(f"{Path(name).name}: {len(errors)} of {len(own)} records", parse_math=False)
        panel.set_xlabel("mean of measured and labelled QT (ms)")
        if errors:
            bias, reach = statistics.fmean(errors), _LIMITS_SD * statistics.pstdev(errors)
            panel.axhline(bias, color="C3", label=f"bias {bias:+.1f} ms")
            panel.axhline(
                bias - reach, color="C3", linestyle="--", label=f"±{_LIMITS_SD} SD: ±{reach:.1f} ms"
            )
            panel.axhline(bias + reach, color="C3", linestyle="--")
            panel.legend()
    panels[0].set_ylabel("measured − labelled QT (ms)")
    try:
        figure.savefig(path, dpi=110)
    except (OSError, ValueError) as error:
        raise BedsideError(
            f"cannot write {path}; give --plot a .png, .svg or .pdf in a folder that exists"
        ) from error
