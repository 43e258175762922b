"""An averaged beat's samples, as messages carry them."""

import numpy as np
from numpy.typing import NDArray

_LARGEST_UV = 1_000_000


def microvolts(samples_mv: NDArray[np.float32]) -> list[int]:
    samples_uv: list[int] = np.rint(1000 * samples_mv).clip(-_LARGEST_UV, _LARGEST_UV).astype(int).tolist()
    return samples_uv
