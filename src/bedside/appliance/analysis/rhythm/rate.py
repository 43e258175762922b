"""Heart rate, as bedside monitors average it."""

import statistics
from collections import deque
from collections.abc import Callable
from itertools import islice

from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.beats.template_check import CLEAN
from bedside.appliance.analysis.frontend import RATE_HZ

LONGEST_RR_S = 4.3  # a little over one beat at 15 a minute

_AVERAGED, _AVERAGED_WHEN_SLOW, _SLOW_RR_S = 12, 4, 1.2
_FEWEST = 2  # intervals that make a rate
_DOUBTFUL = 1.5  # log-odds
_DOUBTFUL_IN_NOISE = 4.0
_DOUBTFUL_IF_CLEAN = 0.75  # a small, narrow QRS is like a pacing pulse, and scores little more
_MOST_GUESSES = 4  # of the last eight beats; with more, the rhythm may be the noise's
_PAUSE = 1.8  # times the middle interval of three; what a longer one adds is not a slow rate
_HIDES_A_BEAT = 1.5  # times the usual interval


class HeartRate:
    """The mean of the last 12 intervals, or of the last 4 once three in a row are slow."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_AVERAGED)  # newest first
        self._ends: deque[float] = deque(maxlen=_AVERAGED)  # of those intervals, in seconds
        self._doubts: deque[bool] = deque(maxlen=8)
        self._guesses: deque[bool] = deque(maxlen=8)  # too doubtful even for a rate
        self.doubts = self._guess_count = 0  # among those
        self._last_at: float | None = None
        self._fresh_at = 0.0
        self._bpm: float | None = None

    def add(self, beat: Found, blind_s: float) -> None:
        """Take a beat that came after `blind_s` in which another might have been missed."""
        last_at, self._last_at = self._last_at, beat.at
        self._doubts.append(beat.score < (_DOUBTFUL_IN_NOISE if min(beat.noise) > 0 else _DOUBTFUL))
        self._guesses.append(beat.score < (_DOUBTFUL_IF_CLEAN if max(beat.noise) <= CLEAN else _DOUBTFUL))
        self.doubts, self._guess_count = sum(self._doubts), sum(self._guesses)
        if last_at is None:
            return
        rr_s = (beat.at - last_at) / RATE_HZ
        if rr_s > LONGEST_RR_S:
            self.forget()
        elif not blind_s or rr_s < (_HIDES_A_BEAT * 60 / self._bpm if self._bpm else _SLOW_RR_S):
            self._intervals.appendleft(rr_s)
            self._ends.appendleft(beat.at / RATE_HZ)
            self._fresh_at = beat.at
            slow = len(self._intervals) >= 3 and min(islice(self._intervals, 3)) > _SLOW_RR_S
            count = min(_AVERAGED_WHEN_SLOW if slow else _AVERAGED, len(self._intervals))
            self._bpm = 60 * count / sum(islice(self._intervals, count)) if count >= _FEWEST else None

    def forget(self) -> None:
        self._intervals.clear()
        self._ends.clear()
        self._bpm = None

    def bpm(self, at: float) -> float | None:
        """The rate, unless it is stale at that sample or rests on doubtful beats."""
        if (at - self._fresh_at) / RATE_HZ > LONGEST_RR_S:
            self.forget()
        return None if self._guess_count > _MOST_GUESSES else self._bpm

    def sudden_bpm(self, running_s: float) -> float | None:
        """The rate of the last three intervals, the running one among them once it is long.

        It falls twice as fast as the average does. One pause alone does not bring it down.
        """
        if len(self._intervals) < 3:
            return None
        last, before, oldest = islice(self._intervals, 3)
        shortest, middle, longest = sorted((last, before, max(oldest, running_s)))
        return 180 / (shortest + middle + min(longest, _PAUSE * middle))

    def recent_bpm(self) -> float | None:
        """The median of the last five intervals: a new rhythm's own rate, before the average gets there."""
        return 60 / statistics.median(islice(self._intervals, 5)) if self._intervals else None

    def is_mostly_over(self, bpm: float) -> bool:
        """Whether most intervals are that short. A few false beats raise the mean, but cannot do this."""
        return 2 * sum(60 / rr_s > bpm for rr_s in self._intervals) >= len(self._intervals)

    def span(self, is_beyond: Callable[[float], bool]) -> tuple[float | None, float | None]:
        """When the averaged intervals whose own rate passes this test began and ended, in seconds."""
        found = [(end, rr) for end, rr in zip(self._ends, self._intervals, strict=True) if is_beyond(60 / rr)]
        return (found[-1][0] - found[-1][1], found[0][0]) if found else (None, None)
