"""The tachogram, its spectrum and the Poincaré plot."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from bedside.appliance.offline.hrv import HF_HZ, LF_HZ, Hrv
from bedside.ui.plots._save import save


def save_hrv(hrv: Hrv, path: Path, title: str) -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    panels = figure.subplot_mosaic("TT;SP", height_ratios=(2, 3))
    _tachogram(panels["T"], hrv)
    _spectrum(panels["S"], hrv)
    _poincare(panels["P"], hrv)
    for panel in panels.values():
        panel.grid(alpha=0.3)
    figure.supxlabel("\n".join(hrv.notes), fontsize="medium")
    save(figure, path, title)


def _tachogram(panel: Axes, hrv: Hrv) -> None:
    t, rr_ms, normal = np.array(hrv.t), np.array(hrv.rr_ms), np.array(hrv.normal)
    panel.plot(
        t, np.where(normal, rr_ms, np.nan), ".-", markersize=2, linewidth=0.7, label=f"{hrv.intervals} normal"
    )
    others = np.minimum(rr_ms[~normal], 2 * hrv.mean_nn_ms)  # or one gap would flatten all the rest
    panel.plot(t[~normal], others, "x", color="C1", markersize=4, label=f"{hrv.left_out} left out")
    words = f"mean {hrv.mean_nn_ms:.0f} ms, SDNN {hrv.sdnn_ms:.1f} ms"
    if hrv.rmssd_ms is not None:
        words += f", RMSSD {hrv.rmssd_ms:.1f} ms, pNN50 {hrv.pnn50_percent:.1f} %"
    panel.set(title=f"Tachogram: {words}", xlabel="time (s)", ylabel="RR (ms)")
    panel.margins(x=0.01, y=0.2)
    panel.legend(loc="upper right", ncols=2)


def _spectrum(panel: Axes, hrv: Hrv) -> None:
    panel.set(title="Spectrum", xlabel="frequency (Hz)", ylabel="ms²/Hz", xlim=(0, 0.5))
    if not hrv.spectrum_hz:
        panel.text(0.5, 0.5, "too little unbroken sinus rhythm", ha="center", transform=panel.transAxes)
        return
    panel.plot(hrv.spectrum_hz, hrv.spectrum_ms2_hz, color="0.2", linewidth=1)
    for name, band_hz, power, colour in (("LF", LF_HZ, hrv.lf_ms2, "C2"), ("HF", HF_HZ, hrv.hf_ms2, "C4")):
        if power is not None:
            hz = np.linspace(*band_hz, 200)
            density = np.interp(hz, hrv.spectrum_hz, hrv.spectrum_ms2_hz)
            panel.fill_between(hz, density, color=colour, alpha=0.5, label=f"{name} {power:.0f} ms²")
    panel.set_ylim(bottom=0)
    panel.legend()


def _poincare(panel: Axes, hrv: Hrv) -> None:
    pairs, centre = hrv.pairs_ms(), (hrv.mean_nn_ms, hrv.mean_nn_ms)
    panel.scatter(pairs[:, 0], pairs[:, 1], s=10, alpha=0.4, linewidths=0, rasterized=True)
    panel.axline(centre, slope=1, color="0.6", linewidth=0.8)
    if hrv.sd1_ms is not None and hrv.sd2_ms is not None:
        label = f"SD1 {hrv.sd1_ms:.1f} ms, SD2 {hrv.sd2_ms:.1f} ms"
        panel.add_patch(
            Ellipse(centre, 2 * hrv.sd2_ms, 2 * hrv.sd1_ms, angle=45, fill=False, color="C3", label=label)
        )
        panel.legend(loc="upper left")
    panel.set(title="Poincaré plot", xlabel="NN (ms)", ylabel="next NN (ms)")
    panel.set_aspect("equal", "datalim")
