"""Atrial fibrillation: an irregular rhythm with no P waves."""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import atrial
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network, Values

EVERY_S = 2.0  # between verdicts
SHORTEST_S, _FEWEST = 22.0, 12  # of rhythm and of beats, for a verdict
_BEGINS, _ENDS = 0.3, -1.5  # log-odds
_REGULAR_S = 0.015  # the median change between intervals, under which no network is needed to say no
_BATCH = 32  # windows


class AtrialVerdict(msgspec.Struct, frozen=True):
    known: int
    began_s: float | None  # None for no AF. About: it takes half of the window to be known


def windows_of(beats: Sequence[Classed], spans: Sequence[tuple[int, int]]) -> Values:
    """[window, beat, column] as the network reads the last beats from each start to its stop."""
    rows = np.array(
        [
            (
                c.beat.at,
                c.rr_s,
                c.ventricular,
                c.supraventricular,
                c.p_wave,
                c.af,
                min(c.beat.noise),
                c.beat.score,
                c.paced,
            )
            for c in beats
        ]
    )
    starts, stops = np.array(spans).T[..., None]
    places = stops + np.arange(-atrial.BEATS, 0)
    windows = rows.take(np.maximum(places, starts), axis=0)
    ages_s = (windows[:, -1:, 0] - windows[..., 0]) / RATE_HZ
    windows[..., atrial.AGE_S] = np.where(places < starts, math.inf, ages_s)
    result: Values = windows.astype(np.float32)
    return result


class AtrialFibrillation:
    """It leaves out the beats before sample `start`."""

    def __init__(self, start: int, weights: Path = WEIGHTS) -> None:
        self._start, self._network = start, Network("atrial", atrial.forward, weights)
        self._beats: list[Classed] = []
        self._first = 0  # of those beats, the first since the last long break
        self._changes: deque[float] = deque(maxlen=15)
        self._due_at = math.inf
        self._began_s: float | None = None

    def advance(self, classed: list[Classed]) -> list[AtrialVerdict]:
        due = [verdict for beat in classed if beat.beat.at >= self._start and (verdict := self._add(beat))]
        if not due:
            return []
        spans = [span for _, span in due if span]
        scores = (
            score for i in range(0, len(spans), _BATCH) for score in self._scores(spans[i : i + _BATCH])
        )
        verdicts = []
        for beat, span in due:
            if not span or next(scores) <= (_BEGINS if self._began_s is None else _ENDS):
                self._began_s = None
            elif self._began_s is None:
                self._began_s = beat.beat.at / RATE_HZ - atrial.WINDOW_S / 2
            verdicts.append(AtrialVerdict(beat.known, self._began_s))
        del self._beats[: max(self._first, len(self._beats) - atrial.BEATS)]
        self._first = 0
        return verdicts

    def _add(self, beat: Classed) -> tuple[Classed, tuple[int, int] | None] | None:
        """When a verdict is due: the beat, with the span of beats to judge, or with None for a plain no."""
        at, beats = beat.beat.at, self._beats
        after_break = not beats or at - beats[-1].beat.at > atrial.WINDOW_S * RATE_HZ / 2
        beats.append(beat)
        self._changes.append(abs(beat.next_rr_s - beat.rr_s))
        if after_break:
            self._due_at, self._first = at + SHORTEST_S * RATE_HZ, len(beats) - 1
            return beat, None
        if at < self._due_at or len(beats) - self._first < _FEWEST:
            return None
        self._due_at, first = at + EVERY_S * RATE_HZ, max(self._first, len(beats) - atrial.BEATS)
        return beat, (first, len(beats)) if self._may_be_af(beats[first:]) else None

    def _may_be_af(self, beats: list[Classed]) -> bool:
        """A pacemaker's timing says nothing of the atria."""
        irregular = sorted(self._changes)[len(self._changes) // 2] > _REGULAR_S
        return irregular and sum([beat.paced for beat in beats]) <= len(beats) / 2

    def _scores(self, spans: list[tuple[int, int]]) -> list[float]:
        scores: list[float] = self._network(atrial.features(windows_of(self._beats, spans))).ravel().tolist()
        return scores
