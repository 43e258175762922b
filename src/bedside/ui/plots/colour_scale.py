"""The one colour scale of every spectrum, on the screen and in the browser. It never adapts to the signal."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LOW_MV, HIGH_MV = 0.001, 1.0  # the ends of a log scale; beyond them the colour stays
TICKS_MV = (0.001, 0.01, 0.1, 1.0)  # evenly spaced along the legend
GAP = 0  # the shade of what is not known; amplitudes have 1 to 255

# Ever lighter, so that it reads without colour vision, and free of the alarms' red, yellow and cyan.
_STOPS = np.array([(0, 0, 8), (24, 16, 92), (92, 36, 168), (190, 72, 190), (250, 158, 196), (255, 255, 255)])
_RAMP = [np.interp(np.linspace(0, 1, 255), np.linspace(0, 1, len(_STOPS)), part) for part in _STOPS.T]
PALETTE: NDArray[np.uint8] = np.vstack([(66, 72, 76), np.rint(_RAMP).T]).astype(np.uint8)  # [shade, RGB]


def shades(amplitudes_mv: ArrayLike) -> NDArray[np.uint8]:
    """The place of each amplitude in PALETTE: one byte a cell, which is also the way to send it."""
    share = np.log(np.clip(amplitudes_mv, LOW_MV, HIGH_MV) / LOW_MV) / np.log(HIGH_MV / LOW_MV)
    return np.where(np.isnan(share), GAP, 1.5 + 254 * share).astype(np.uint8)
