"""Chooses the beats for a QT value, averages them in every lead, and says when that is not fit to measure."""

import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bedside.appliance.analysis.beats.averaging import (
    AVERAGED_S,
    FEWEST_BEATS,
    NOISY,
    PACED_SHARE,
    QRS,
    SLACK,
    SMALLEST_QRS_MV,
    TOO_FEW,
    WIDE_QRS_MS,
    aligned,
    trimmed_mean,
)
from bedside.appliance.analysis.beats.delineator import Marked
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH
from bedside.drivers.source import Samples

FLAT_T = "T wave too flat"

# In AF each QT depends on the intervals before it, and atrial waves ride on the T wave.
_AVERAGED_IRREGULAR_S, _STEADY_BEATS = 60.0, 20
_IRREGULAR = 0.1  # the median step from one normal interval to the next, as a share of the interval
_PREMATURE = 0.8  # of the usual interval: the next beat would cut into this one's T wave
_PR = np.arange(BEFORE - 24, BEFORE - 14)
_SINCE_PR = np.arange(LENGTH) - _PR.mean()
_FLATTEST_MV = 0.05
_SMOOTHING = np.ones(8) / 8
_MOST_NOISE = 0.12  # left in the average, as a share of the T wave's height


@dataclass(frozen=True)
class Average:
    leads: tuple[int, ...]  # those that are fit to measure, as places in the source
    mv: Samples  # [lead, sample]
    t_mv: tuple[float, ...]  # each lead's T wave, from top to bottom
    beats: int
    next_rr_s: float
    qrs_on_s: float  # by each beat's own marks
    qrs_ms: float
    paced: bool
    steady: bool  # false while an irregular rhythm has given too few beats

    def by_lead(self) -> dict[int, Samples]:
        return dict(zip(self.leads, self.mv, strict=True))

    def leads_with_t_wave(self) -> list[int]:
        return [lead for lead, t_mv in zip(self.leads, self.t_mv, strict=True) if t_mv >= _FLATTEST_MV]


@dataclass(frozen=True)
class _Beat:
    marked: Marked
    after_pvc: bool
    mv: Samples  # [lead, sample], with room to move it
    usable: list[bool]  # in each lead: whole, clean and of the usual shape


class BeatAverager:
    def __init__(self, front: FrontEnd, channels: tuple[int, ...]) -> None:
        self._front, self._channels = front, channels
        self._new: deque[Marked] = deque()
        self._beats: deque[_Beat] = deque()

    def add(self, marked: Marked) -> None:
        self._new.append(marked)
        while self._new[0].waves.t < marked.waves.t - AVERAGED_S:
            self._new.popleft()

    def average(self, t: float) -> Average | str:
        """Of the beats up to `t`; or the reason for none."""
        self._cut([marked for marked in self._new if marked.waves.t >= t - AVERAGED_S])
        self._new.clear()
        while self._beats and self._beats[0].marked.waves.t < t - _AVERAGED_IRREGULAR_S:
            self._beats.popleft()
        recent = [beat for beat in self._beats if beat.marked.waves.t >= t - AVERAGED_S]
        irregular = _is_irregular(recent)
        chosen = _normal(list(self._beats) if irregular else recent, irregular=irregular)
        paced = sum(beat.marked.beat.label == "Q" for beat in chosen)
        qrs_ms = statistics.median([beat.marked.waves.qrs_ms or 0 for beat in chosen] or [0])
        is_paced = paced > (0 if qrs_ms > WIDE_QRS_MS else PACED_SHARE * len(chosen))
        chosen = [beat for beat in chosen if is_paced or beat.marked.beat.label != "Q"]
        # A lead must be readable now, however many older beats it has.
        fresh = zip(*(b.usable for b in chosen if b.marked.waves.t >= t - AVERAGED_S), strict=True)
        if not (leads := [lead for lead, fits in enumerate(fresh) if sum(fits) >= FEWEST_BEATS]):
            noisy = sum(min(beat.marked.beat.beat.noise) > 0 for beat in recent)
            return NOISY if 2 * noisy > len(recent) else TOO_FEW
        usable = np.array([beat.usable for beat in chosen]).T[leads]
        next_rr = np.array([beat.marked.beat.next_rr_s for beat in chosen]) * RATE_HZ
        mv = _levelled(aligned(np.array([beat.mv for beat in chosen]).swapaxes(0, 1)[leads], usable), next_rr)
        next_rr_s = float(next_rr.mean()) / RATE_HZ
        means = {lead: _mean(mv[row, usable[row]], next_rr_s) for row, lead in enumerate(leads)}
        quiet = {self._channels[lead]: mean for lead, mean in means.items() if mean}
        if not any(t_mv >= _FLATTEST_MV for _, t_mv in quiet.values()):
            return FLAT_T if len(quiet) == len(leads) else NOISY
        count, (averages, heights) = int(usable.sum(axis=1).max()), zip(*quiet.values(), strict=True)
        steady = not irregular or count >= _STEADY_BEATS
        onsets_s = [w.qrs_on - w.t for beat in chosen if (w := beat.marked.waves).qrs_on is not None]
        qrs_on_s = BEFORE / RATE_HZ + statistics.median(onsets_s or [0])
        return Average(
            tuple(quiet), np.array(averages), heights, count, next_rr_s, qrs_on_s, qrs_ms, is_paced, steady
        )

    def _cut(self, new: list[Marked]) -> None:
        if not new:
            return
        starts = np.array([round(marked.beat.beat.at) - BEFORE - SLACK for marked in new])
        whole = ~self._front.missing.windows(starts, LENGTH).any(axis=2).T
        spans = self._front.diagnostic.windows(starts, LENGTH + SLACK).transpose(1, 0, 2)
        clean = np.array([marked.beat.beat.noise for marked in new]) < 0
        usable = whole & clean & np.array([marked.beat.usual for marked in new])
        usable &= np.ptp(spans[..., QRS], axis=2) >= SMALLEST_QRS_MV
        for marked, mv, fit in zip(new, spans, usable.tolist(), strict=True):
            after_pvc = bool(self._beats) and self._beats[-1].marked.beat.label == "V"
            self._beats.append(_Beat(marked, after_pvc, mv, fit))


def _is_irregular(beats: list[_Beat]) -> bool:
    """Intervals that touch a PVC do not count."""
    classed = [beat.marked.beat for beat in beats if not beat.after_pvc and beat.marked.beat.label != "V"]
    steps = [abs(a.rr_s - b.rr_s) / b.rr_s for a, b in pairwise(classed)]
    return len(steps) >= FEWEST_BEATS and statistics.median(steps) > _IRREGULAR


def _normal(beats: list[_Beat], *, irregular: bool) -> list[_Beat]:
    """In an irregular rhythm no beat is premature, and a choice by its own interval would bias the QT."""
    mean_s = statistics.fmean(beat.marked.beat.rr_s for beat in beats) if irregular else None
    return [
        beat
        for beat in beats
        if (own := beat.marked.beat).label in ("NQS" if irregular else "NQ")
        and own.next_rr_s > _PREMATURE * (mean_s or own.rr_s)
        and not beat.after_pvc
        and any(beat.usable)
    ]


def _levelled(mv: Samples, next_rr: Samples) -> Samples:
    """Wander is taken as the line from this beat's PR segment to the next one's, or to the window's end."""
    ahead = np.minimum(np.rint(next_rr).astype(int), LENGTH - 1 - _PR[-1])[:, None]
    level = mv.take(_PR, axis=2).sum(axis=2, keepdims=True) / len(_PR)
    next_level = mv[:, np.arange(len(ahead))[:, None], _PR + ahead].sum(axis=2, keepdims=True) / len(_PR)
    slope = (next_level - level) / ahead
    # Short of a PR segment, the slope that all beats share is their own.
    common = np.array([statistics.median(lead) for lead in slope[..., 0].tolist()])
    slope -= common[:, None, None] * (ahead < np.rint(next_rr)[:, None])
    levelled: Samples = mv - level - slope * _SINCE_PR
    return levelled


def _mean(mv: Samples, next_rr_s: float) -> tuple[Samples, float] | None:
    """One lead's average and the height of its T wave; None if it is noisy."""
    average = trimmed_mean(mv)
    t_wave = slice(BEFORE + 25, BEFORE + round(min(max(0.65 * next_rr_s, 0.22), 0.65) * RATE_HZ))
    smooth = np.convolve(average[t_wave], _SMOOTHING, "valid")
    height = float(smooth.max() - smooth.min())
    scatter = mv[:, t_wave] - average[t_wave]
    scatter -= scatter.sum(axis=1, keepdims=True) / scatter.shape[1]
    noise = statistics.median(np.sqrt(np.vecdot(scatter, scatter) / scatter.size).tolist())
    return None if noise > _MOST_NOISE * max(height, _FLATTEST_MV) else (average, height)
