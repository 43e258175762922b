"""Takes the heart's ripple out of the chest's impedance.

The wave is cut at the heartbeats, and each cycle is given the same number of points. A mean over one whole
cycle then holds no ripple, whatever its size, shape or rate. That mean also weakens fast breathing. So what
it removed is given back, less the usual ripple, wherever it is more than the ripple could explain.
"""

import math
import statistics
from collections import deque
from collections.abc import Iterable

import msgspec
import numpy as np

from bedside.appliance.analysis.slow_wave import SlowWave
from bedside.drivers.source import Samples

_POINTS = 16
_PHASES = np.arange(_POINTS) / _POINTS
_ONE_CYCLE = np.r_[0.5, np.ones(_POINTS - 1), 0.5] / _POINTS
_SHORTEST_S, _LONGEST_S = 0.18, 3.1  # of a cycle
_PIECE_S = 0.5  # what is passed on at a time while there are no beats
_CYCLES, _FEWEST = 10, 4  # that make the usual ripple
_EXPLAINED, _UNEXPLAINED = 1.2, 2.0  # times the usual ripple: none is given back, and all is
_NEEDED = 0.2  # RMS of what was removed, over the height of what is left: half the heart's rate gives this
_LASTING = 5  # cycles
_LEFT_OVER = 0.4  # of the ripple's height, in an irregular rhythm
_UNFILTERED = 1.5  # the same where no beat marks the ripple


class Piece(msgspec.Struct, frozen=True):
    """About one heartbeat of the wave."""

    times_s: list[float]
    values: list[float]
    ripple: float  # its usual height
    left_over: float  # the height of what may be left of it; infinite while that is being learned
    fast: float  # the height of all that is as fast as the heart, before any was removed
    cycle_s: float | None


class RippleFilter:
    def __init__(self, wave: SlowWave) -> None:
        self._wave = wave
        self._beats_s: deque[float] = deque()
        self._edge_s, self._edge_is_beat = wave.start_s, False
        self._last: tuple[Samples, Samples, bool] | None = None  # times, values, whether it is a cycle
        self._ripples: deque[Samples] = deque(maxlen=_CYCLES)
        self._rests: deque[float] = deque(maxlen=_LASTING)  # sums of squares
        self._slow: deque[float] = deque(maxlen=_LASTING * _POINTS // 2)
        self._usual: Samples = np.zeros(_POINTS)
        self._height = self._given_back = 0.0
        self.learns = True

    def step(self, beats_s: Iterable[float], until_s: float) -> list[Piece]:
        """`until_s` is a time that the wave has reached, and before which no beat is still to come."""
        self._beats_s += beats_s
        pieces = []
        while self._beats_s and self._beats_s[0] <= until_s:
            if (beat_s := self._beats_s.popleft()) > self._edge_s + _SHORTEST_S * self._edge_is_beat:
                pieces += self._pass_on(beat_s) + self._cut(beat_s, at_beat=True)
        return pieces + self._pass_on(until_s)

    def _pass_on(self, until_s: float) -> list[Piece]:
        pieces = []
        while until_s - self._edge_s > (_LONGEST_S if self._edge_is_beat else 2 * _PIECE_S):
            pieces += self._cut(self._edge_s + _PIECE_S, at_beat=False)
        return pieces

    def _cut(self, stop_s: float, *, at_beat: bool) -> list[Piece]:
        """The piece from the middle of the last stretch to the middle of the one that ends here."""
        wave, length_s = self._wave, stop_s - self._edge_s
        times_s = self._edge_s + length_s * _PHASES
        places = (times_s - wave.start_s) * wave.rate_hz
        first, stop = int(places[0]), int(places[-1]) + 2
        values = np.interp(places, np.arange(first, stop), wave.smooth.read(first, stop)[0])
        last, self._last = self._last, (times_s, values, at_beat and self._edge_is_beat)
        self._edge_s, self._edge_is_beat = stop_s, at_beat
        if last is None:
            return []
        middle = slice(_POINTS // 2, _POINTS + _POINTS // 2)
        times, both = np.concatenate((last[0], times_s))[middle].tolist(), np.concatenate((last[1], values))
        if not (last[2] and self._last[2]):
            self._given_back = 1.0
            left_over = _UNFILTERED * self._height if self._ripples or not at_beat else math.inf
            return [Piece(times, both[middle].tolist(), self._height, left_over, 0.0, None)]
        slow = np.convolve(both, _ONE_CYCLE, "valid")
        fast = both[middle] - slow
        cleaned = slow + self._unexplained(fast, slow)
        left_over = _LEFT_OVER * self._height if len(self._ripples) > _FEWEST else math.inf
        return [
            Piece(times, cleaned.tolist(), self._height, left_over, float(fast.max() - fast.min()), length_s)
        ]

    def _unexplained(self, fast: Samples, slow: Samples) -> Samples:
        rest = fast - self._usual
        self._rests.append(float(rest @ rest))
        self._slow += slow[::2].tolist()
        middle = statistics.median_low(self._rests)
        lasting = min(self._rests[-1], middle)
        excess = math.sqrt(lasting / (float(self._usual @ self._usual) + 1e-9 * lasting or 1.0))
        share = min(max((excess - _EXPLAINED) / (_UNEXPLAINED - _EXPLAINED), 0.0), 1.0)
        if math.sqrt(middle / _POINTS) < _NEEDED * (max(self._slow) - min(self._slow)):
            share = 0.0  # breathing is slow enough for the mean, which also smooths away movement
        before, self._given_back = self._given_back, share
        if self.learns:
            self._ripples.append(fast)
            ordered, trimmed = np.sort(self._ripples, axis=0), len(self._ripples) // 4
            self._usual = ordered[trimmed : len(ordered) - trimmed].mean(axis=0)
            self._height = float(self._usual.max() - self._usual.min())
        return rest * (before + (share - before) * _PHASES)
