"""Finds breaths in the impedance, once the heart's ripple is out of it."""

import math
import statistics
from collections import deque
from itertools import pairwise

import msgspec

from bedside.appliance.analysis.breathing.ripple import Piece

_OF_USUAL = 0.3  # of the usual depth: anything less moves too little air
_SHALLOW, _OVER_RIPPLE = 0.6, 1.3  # of the usual depth, and of the ripple's height
_IN_A_ROW = 1.8  # times the usual interval
_FULL_ROW, _SHALLOW_ROW, _SHALLOW_ROW_S = 3, 4, 7.0
_DRIFT_S = 4.0  # a rise or fall that takes much longer than this is the baseline's
_DEPTHS = 12  # breaths that make the usual depth
_GROWTH = 2.0  # a breath counts as at most this many times the usual, so movement cannot leave it deaf

# A new depth is learned, at the start or after a turn in bed, from a run of waves that are alike.
_RANGE_S, _OF_RANGE = 8.0, 0.3
_FIRST_RUN, _RUN, _FAINT_RUN = 3, 5, 12
_PLAIN, _PLAIN_RUN = 5.0, 4  # at the start, so many waves this far over the ripple need not be alike
_FAINT = 0.1  # of the usual depth
_ALIKE_DEPTH, _ALIKE_INTERVAL = 2.0, 1.6  # largest over smallest
_SLOWEST_S = 16.0


class Breath(msgspec.Struct, frozen=True):
    t: float  # early in breathing out
    depth: float


class _Swings:
    """Rises that are followed by falls, each of at least a given height."""

    def __init__(self) -> None:
        self._rising = False
        self._t = -math.inf
        self._turn = self._trough = self._peak = 0.0  # `_turn` follows the baseline; the others do not

    def take(self, piece: Piece, least: float) -> list[Breath]:
        found = []
        for t, value in zip(piece.times_s, piece.values, strict=True):
            self._turn += (value - self._turn) * min((t - self._t) / _DRIFT_S, 1.0)
            self._t = t
            if self._rising:
                self._turn, self._peak = max(self._turn, value), max(self._peak, value)
                if self._turn - value > least:
                    found.append(Breath(t, self._peak - self._trough))
                    self._rising, self._turn, self._trough = False, value, value
            else:
                if value <= self._turn:
                    self._turn = self._trough = value
                if value - self._turn > least:
                    self._rising, self._turn, self._peak = True, value, value
        return found


class BreathDetector:
    """Its threshold never sinks with time, or a long apnoea would end in counting noise."""

    def __init__(self) -> None:
        self._breaths, self._waves = _Swings(), _Swings()
        self._depths: deque[float] = deque(maxlen=_DEPTHS)
        self._ranges: deque[tuple[float, float, float]] = deque()  # time, lowest, highest
        self._uncounted: deque[Breath] = deque(maxlen=_FAINT_RUN)
        self._fast: deque[float] = deque(maxlen=3)
        self._shallow: list[Breath] = []
        self._times_s = deque([-math.inf], maxlen=_DEPTHS)
        self.depth: float | None = None
        self.candidate_s = -math.inf  # until that is learned, the last wave that may be a breath

    def take(self, piece: Piece, noise: float) -> list[Breath]:
        """The new breaths. When a depth is learned, they include the run that it was learned from."""
        floor = max(piece.left_over, noise)
        self._ranges.append((piece.times_s[-1], min(piece.values), max(piece.values)))
        while self._ranges[0][0] < piece.times_s[-1] - _RANGE_S:
            self._ranges.popleft()
        height = max(high for _, _, high in self._ranges) - min(low for _, low, _ in self._ranges)
        self._uncounted += self._waves.take(piece, max(_OF_RANGE * height, floor))
        found = self._breaths.take(piece, max(_OF_USUAL * (self.depth or math.inf), floor))
        self._fast.append(piece.fast)
        ripple = max(piece.ripple, *self._fast)  # one strong beat makes more than the usual
        found = [breath for swing in found for breath in self._confirmed(swing, ripple)]
        if found and self.depth:
            self._depths += [min(breath.depth, _GROWTH * self.depth) for breath in found]
        elif found := self._run(floor, piece.ripple):
            self._depths.clear()
            self._depths += [breath.depth for breath in found]
        if found:
            self._uncounted.clear()
            self.depth = sorted(self._depths)[len(self._depths) // 3]
            found = [breath for breath in found if breath.t > self._times_s[-1]]
            self._times_s += [breath.t for breath in found]
        return found

    def _confirmed(self, swing: Breath, ripple: float) -> list[Breath]:
        """A shallow wave counts only in a row of breaths. Alone, it would put off the alarm of an apnoea."""
        intervals_s = [b - a for a, b in pairwise(self._times_s)]
        longest_s = _IN_A_ROW * statistics.median_low(intervals_s)
        if self._shallow and swing.t - self._shallow[-1].t > longest_s:
            self._shallow = []
        self._shallow.append(swing)
        least = _SHALLOW * max(self.depth or 0, ripple)
        deep = swing.depth > max(least, _OVER_RIPPLE * ripple)
        row = sum(each.depth > least for each in self._shallow) >= _FULL_ROW or (
            len(self._shallow) >= _SHALLOW_ROW and swing.t - self._shallow[0].t > _SHALLOW_ROW_S
        )
        if deep or row or swing.t - self._times_s[-1] < longest_s:
            found, self._shallow = self._shallow, []
            return found
        return []

    def _run(self, floor: float, ripple: float) -> list[Breath]:
        if not self._uncounted:
            return []
        if self.depth is None:
            plain = [each for each in self._uncounted if each.depth > _PLAIN * floor]
            self.candidate_s = max([self.candidate_s, *(each.t for each in plain)])
            if len(plain) >= _PLAIN_RUN:
                return plain
        faint = self.depth and self._uncounted[-1].depth < _FAINT * self.depth
        count = _FAINT_RUN if faint else _RUN if self.depth else _FIRST_RUN
        run = list(self._uncounted)[-count:]
        if len(run) < count or (self.depth and min(each.depth for each in run) < ripple):
            return []
        depths, intervals = [each.depth for each in run], [b.t - a.t for a, b in pairwise(run)]
        alike = max(depths) < _ALIKE_DEPTH * min(depths) and max(intervals) < _ALIKE_INTERVAL * min(intervals)
        return run if alike and statistics.median(intervals) < _SLOWEST_S else []
