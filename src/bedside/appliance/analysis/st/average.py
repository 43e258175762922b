"""Averages the normal beats of the last seconds, up to the T wave, in every lead that is quiet enough."""

import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.beats.averaging import (
    AVERAGED_S,
    FEWEST_BEATS,
    NOISY,
    PACED_SHARE,
    QRS,
    SLACK,
    SMALLEST_QRS_MV,
    TOO_FEW,
    aligned,
    trimmed_mean,
)
from bedside.appliance.analysis.beats.delineator import Marked
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.waves import BEFORE
from bedside.appliance.analysis.st.points import LEVEL_S, after_j_s
from bedside.drivers.source import Samples

LENGTH = BEFORE + 112  # samples: to 450 ms after the beat
PACED = "paced"

_MOST_ERROR_MV = 0.03  # the standard error of a level; small beside the limits of 0.2 mV
_LEVEL = round(LEVEL_S * RATE_HZ)


@dataclass(frozen=True)
class StAverage:
    """Places are in samples, by each beat's own marks."""

    leads: dict[int, Samples]  # by place in the source
    beats: int
    qrs_on: float
    qrs_off: float
    rr_s: float
    looks_paced: bool  # by its shape alone


class StAverager:
    """It reads the leads before any high-pass filter, since even 0.05 Hz lowers the ST after a tall QRS."""

    def __init__(self, front: FrontEnd, channels: tuple[int, ...]) -> None:
        self._front, self._channels = front, channels
        self._beats: deque[Marked] = deque()

    def add(self, marked: Marked) -> None:
        self._beats.append(marked)
        self._forget(marked.waves.t)

    def average(self, t: float) -> StAverage | str:
        """Of the beats up to `t`; or the reason for none."""
        self._forget(t)
        if sum(each.beat.paced for each in self._beats) > PACED_SHARE * len(self._beats):
            return PACED
        if len(chosen := self._normal()) < FEWEST_BEATS:
            return TOO_FEW
        peaks = np.array([round(each.beat.beat.at) for each in chosen])
        spans = self._front.unfiltered.windows(peaks - BEFORE - SLACK, LENGTH + SLACK)
        usable = ~self._front.missing.windows(peaks - BEFORE, LENGTH).any(axis=2)
        usable &= np.array([each.beat.beat.noise for each in chosen]).T < 0
        usable &= np.ptp(spans[..., QRS], axis=2) >= SMALLEST_QRS_MV
        on, off = (
            BEFORE + RATE_HZ * statistics.median(getattr(w.waves, mark) - w.waves.t for w in chosen)
            for mark in ("qrs_on", "qrs_off")
        )
        rr_s = statistics.median(each.beat.rr_s for each in self._beats)
        st = round(off + (after_j_s(rr_s) - LEVEL_S / 2) * RATE_HZ)
        leads = {}
        for lead, mv, fit in zip(self._channels, aligned(spans, usable), usable, strict=True):
            if fit.sum() >= FEWEST_BEATS:
                beats = _levelled(mv[fit], peaks[fit], round(on))
                if _error_mv(beats[:, st : st + _LEVEL].mean(axis=1)) <= _MOST_ERROR_MV:
                    leads[lead] = trimmed_mean(beats)
        count, looks_paced = int(usable.sum(axis=1).max()), chosen[0].beat.label == "Q"
        return StAverage(leads, count, on, off, rr_s, looks_paced) if leads else NOISY

    def _forget(self, t: float) -> None:
        while self._beats and self._beats[0].waves.t < t - AVERAGED_S:
            self._beats.popleft()

    def _normal(self) -> list[Marked]:
        """Early beats count only where most are early, since their PR segment lies on the last T wave.

        So do those that only look paced, as a wide QRS with a greatly raised ST can.
        """
        marked = [each for each in self._beats if each.waves.qrs_ms is not None and not each.beat.paced]
        normal, *others = ([each for each in marked if each.beat.label == label] for label in "NSQ")
        return max(normal, *(beats for beats in others if len(beats) > 2 * len(normal)), [], key=len)


def _levelled(mv: Samples, peaks: NDArray[np.int64], qrs_on: int) -> Samples:
    """[beat, sample] without the wander, which is taken as the curve through the beats' PR levels."""
    levels = mv[:, qrs_on - _LEVEL : qrs_on].mean(axis=1)
    slopes = (levels[1:] - levels[:-1]) / np.maximum(peaks[1:] - peaks[:-1], 1)
    slopes = np.concatenate([slopes[:1], slopes, slopes[-1:]])
    # The ST point lies early in the cycle, so the cycle before says nearly as much of the slope there.
    slopes = 0.4 * slopes[:-1] + 0.6 * slopes[1:]
    since = np.arange(mv.shape[1]) - (qrs_on - (_LEVEL + 1) / 2)
    levelled: Samples = mv - levels[:, None] - slopes[:, None] * since
    return levelled


def _error_mv(levels_mv: Samples) -> float:
    """From the steps between one beat and the next, so that a true change is not taken for noise."""
    spread_mv = 1.05 * statistics.median(np.abs(np.diff(levels_mv)).tolist())  # as a standard deviation
    return float(spread_mv / np.sqrt(len(levels_mv)))
