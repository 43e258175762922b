"""What the averaged beats of QT and ST share: which beats suffice, and how they are lined up."""

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.nets.waves import BEFORE
from bedside.drivers.source import Samples

AVERAGED_S = 15.0
FEWEST_BEATS = 4
PACED_SHARE = 0.25  # of the beats. Noise makes some paced beats pass for normal ones
SMALLEST_QRS_MV = 0.05  # below this the lead is dead, and its flat average means nothing
WIDE_QRS_MS = 120
TOO_FEW, NOISY = "too few normal beats", "noisy signal"

SLACK = 4  # samples by which a beat may be moved to fit the others
QRS = np.arange(BEFORE - 15, BEFORE + 15)
_TRIALS = np.arange(2 * SLACK + 1)[:, None] + QRS


def aligned(spans: Samples, usable: NDArray[np.bool_]) -> Samples:
    """[lead, beat, sample], each beat moved by the same shift in all leads.

    A span begins BEFORE + SLACK samples ahead of its beat, and comes back SLACK samples shorter.
    """
    trials = spans.take(_TRIALS, axis=2) * usable[..., None, None]
    model = trials[:, :, SLACK].sum(axis=1)
    model -= model.sum(axis=1, keepdims=True) / len(QRS)
    shifts = np.einsum("lbsq,lq->bs", trials, model).argmax(axis=1)
    longer, length = np.concatenate([spans, *[spans[..., -1:]] * SLACK], 2), spans.shape[2] - SLACK
    return np.array([longer[:, i, by : by + length] for i, by in enumerate(shifts.tolist())]).swapaxes(0, 1)


def trimmed_mean(mv: Samples) -> Samples:
    """Of [beat, sample]. It is as quiet as a mean, and a burst in one beat leaves no mark."""
    trim = len(mv) // 4
    mean: Samples = np.sort(mv, axis=0)[trim : len(mv) - trim].sum(axis=0) / (len(mv) - 2 * trim)
    return mean


def lowest(costs: Samples) -> float:
    """The place of the minimum, between samples."""
    i = int(costs.argmin())
    if not 0 < i < len(costs) - 1:
        return i
    before, at, after = costs[i - 1 : i + 2].tolist()
    return float(i + 0.5 * (before - after) / (before - 2 * at + after + 1e-12))
