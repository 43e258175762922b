"""Averages matching beats, and says when the result is not fit to measure."""

from collections.abc import Sequence

import numpy as np

from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH
from bedside.appliance.analysis.qt.protocol import AveragedBeat

FEWEST_BEATS = 4
TOO_FEW, NOISY, FLAT_T = "too few normal beats", "noisy signal", "T wave too flat"

_SLACK = 4  # samples by which a beat may be moved to fit the others
_QRS = np.arange(BEFORE - 15, BEFORE + 15)
_PR = np.arange(BEFORE - 24, BEFORE - 14)
_FLATTEST_MV = 0.05
_MOST_NOISE = 0.12  # left in the average, as a share of the T wave's height


def average_beats(front: FrontEnd, lead: int, beats: Sequence[Classed]) -> tuple[AveragedBeat, int] | str:
    """The averaged beat and how many went into it, or the reason for none."""
    if len(beats) < FEWEST_BEATS:
        return TOO_FEW
    starts = np.array([round(each.beat.at) - BEFORE - _SLACK for each in beats])
    next_rr = np.array([each.next_rr_s for each in beats]) * RATE_HZ
    whole = ~front.missing.windows(starts, LENGTH)[lead].any(axis=1)
    if whole.sum() < FEWEST_BEATS:
        return TOO_FEW
    spans, next_rr = front.diagnostic.windows(starts, LENGTH + _SLACK)[lead, whole], next_rr[whole]
    rows = np.arange(len(spans))[:, None]

    trials = spans[:, np.arange(2 * _SLACK + 1)[:, None] + _QRS]
    model = trials[:, _SLACK].mean(axis=0)
    shifts = (trials @ (model - model.mean())).argmax(axis=1)
    mv = spans[rows, np.minimum(shifts[:, None] + np.arange(LENGTH), spans.shape[1] - 1)]

    # Wander is taken as the line from this beat's PR segment to the next one's, or to the window's end.
    ahead = np.minimum(np.rint(next_rr).astype(int), LENGTH - 1 - _PR[-1])[:, None]
    level = mv[:, _PR].mean(axis=1, keepdims=True)
    slope = (mv[rows, _PR + ahead].mean(axis=1, keepdims=True) - level) / ahead
    common = np.median(slope) * (
        ahead < np.rint(next_rr)[:, None]
    )  # short of a PR segment, that is the beat's own
    mv = mv - level - (slope - common) * (np.arange(LENGTH) - _PR.mean())

    # A trimmed mean: as quiet as a mean, and a burst in one beat leaves no mark.
    trim = len(mv) // 4
    ordered = np.sort(mv, axis=0)[trim : len(mv) - trim]
    average, rr_s = ordered.mean(axis=0), float(next_rr.mean()) / RATE_HZ
    t_wave = slice(BEFORE + 25, BEFORE + round(min(max(0.65 * rr_s, 0.22), 0.65) * RATE_HZ))
    height = np.ptp(np.convolve(average[t_wave], np.ones(8) / 8, "valid"))
    scatter = mv[:, t_wave] - average[t_wave]
    scatter -= scatter.mean(axis=1, keepdims=True)
    noise = np.median(np.sqrt((scatter * scatter).mean(axis=1))) / np.sqrt(len(mv))
    if noise > _MOST_NOISE * max(height, _FLATTEST_MV):
        return NOISY
    if height < _FLATTEST_MV:
        return FLAT_T
    return AveragedBeat(average, RATE_HZ, BEFORE / RATE_HZ, rr_s), len(mv)
