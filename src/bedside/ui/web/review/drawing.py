"""Traces and spectra as the page draws them."""

import numpy as np

from bedside.appliance.dsp.spectra import Spectrogram
from bedside.drivers.source import Samples
from bedside.ui.plots.colour_scale import shades

_ROUND_HZ = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def trace_json(
    samples_mv: Samples, first_s: float, rate_hz: float, columns: int | None = None
) -> dict[str, object]:
    """A gap is null. Where samples outnumber `columns`, each column keeps its two extremes, in order."""
    step_s = 1 / rate_hz
    if columns and (group := len(samples_mv) // columns) > 2:
        groups = np.pad(samples_mv, (0, -len(samples_mv) % group), "edge").reshape(-1, group)
        extremes = np.sort([groups.argmin(axis=1), groups.argmax(axis=1)], axis=0)  # a gap wins both
        samples_mv = np.take_along_axis(groups, extremes.T, axis=1).ravel()
        first_s, step_s = first_s + (group / 4 - 0.5) * step_s, group / 2 * step_s
    return {"first_s": first_s, "step_s": step_s, "mv": samples_mv.round(3).tolist()}


def spectrum_json(picture: Spectrogram) -> dict[str, object]:
    """`shades` holds column after column, each from its lowest frequency up."""
    edges_hz = picture.edges_hz
    is_even = np.allclose(np.diff(edges_hz), edges_hz[1] - edges_hz[0])
    ticks_hz = _even_ticks(float(edges_hz[-1])) if is_even else _ROUND_HZ
    if edges_hz[0] == 0:  # the octaves of a DWT
        ticks_hz = tuple(edges_hz[1:-1].tolist())
    return {
        "first_s": picture.first_s,
        "step_s": picture.step_s,
        "rows": len(picture.centres_hz),
        "shades": shades(picture.amplitudes_mv.T).tobytes(),
        "ticks": [(hz, picture.height_of(hz)) for hz in ticks_hz if edges_hz[0] < hz < edges_hz[-1]],
    }


def _even_ticks(top_hz: float) -> tuple[float, ...]:
    step_hz = next(hz for hz in _ROUND_HZ if top_hz / hz < 7)
    return tuple(step_hz * n for n in range(1, 7))
