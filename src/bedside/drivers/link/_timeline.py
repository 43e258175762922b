"""Lays a sender's samples on our own clock.

Samples are placed by the sender's count, so a burst moves nothing. Arrival times only correct that:
slowly, for a sender's clock; at once and with a gap, where the count has plainly broken.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from bedside.drivers.link._pace import Pace
from bedside.drivers.link._run import Run
from bedside.drivers.source import Block, Samples

_HOLD_S = 1.1  # a sample is awaited for this long; at 1.5 s the supervisor takes a source for stuck
_MOST_CORRECTED = 0.1  # a delay() loop is a few % slow; any more is a wrong setting, or heavy loss
_AHEAD_S = 0.3  # samples from further in the future show that an old backlog was taken for the present
_REPEAT_S = 2.0  # a count that falls back by less is a repeated frame, and by more a restart
_SPLICE_S = 0.2  # the gap that marks a break, so that no interval is measured across it
_DRAINING_S = 0.03  # lateness that falls by this much is a backlog, not a loss
_LAGS_S = 2.0  # the promptest arrival within this long shows how far we have drifted
_DRIFT_IGNORED_S = 0.03
_SLEW_S = 20.0
_MOST_SLEW = 0.005  # 2 ms in a QT interval


class Timeline:
    def __init__(self, rate_hz: float, channels: int, now_s: float, *, numbered: bool) -> None:
        """Without `numbered` samples, lateness is the only sign of a loss, so less of it is borne."""
        self._rate_hz, self._channels, self._origin_s = rate_hz, channels, now_s
        self._late_s, self._settle_s = (0.5, 1.0) if numbered else (0.15, 0.3)
        self._done = 0  # samples given out
        self._last: Run | None = None
        self._buffer = np.empty((2 * channels, 0))  # samples up to `_stop`, over their lead-off flags
        self._stop = 0
        self._cursor = 0.0  # where in the sender's count our next sample lies
        self._step = 1.0
        self._blank_until = 0.0
        self._doubt: tuple[int, float, float] | None = None  # the first late sample; a time; the lag then
        self._lags: deque[tuple[float, float]] = deque()
        self.pace = Pace()

    @property
    def pace_is_wrong(self) -> bool:
        return abs(self.pace.ratio - 1) > _MOST_CORRECTED

    def break_off(self) -> None:
        """Whatever comes next is counted anew."""
        self._last = None

    def advance(self, runs: list[Run], now_s: float) -> list[Block]:
        """Take what has arrived by now, and give the blocks that follow the last ones."""
        first_new, fresh, taken = self._stop, False, False
        for run in runs:
            if not self._continues(run, now_s):
                self._buffer, self._stop, fresh = self._buffer[:, :0], run.first, True
            if fresh or run.lead_off:  # a sketch's loop has another pace while it prints `!`
                self.pace.interrupt()
            if run.first >= self._stop:
                self._append(run)
                taken = True
        if taken and self._last:
            self.pace.take(now_s, self._stop / self._last.rate_hz)
            self._steer(self._last.rate_hz)
            if fresh:
                self._anchor(now_s, self._stop - self._buffer.shape[1])
            else:
                self._judge(now_s, first_new)
        return self._give(now_s)

    def _continues(self, run: Run, now_s: float) -> bool:
        last = self._last
        if last is None or (run.stream, run.leads, run.rate_hz) != (last.stream, last.leads, last.rate_hz):
            return False
        return run.first > self._stop - _REPEAT_S * run.rate_hz and self._lag_s(run.first, now_s) > -_REPEAT_S

    def _append(self, run: Run) -> None:
        # What lies before the cursor was given out as a gap already, and needs no room.
        lost = run.first - self._stop
        if lost > _REPEAT_S * run.rate_hz and self._cursor > self._stop:
            self._buffer, lost = self._buffer[:, :0], 0
        rows = np.full((2 * self._channels, lost + run.samples_mv.shape[1]), np.nan)
        rows[: self._channels, lost:] = run.samples_mv
        rows[[self._channels + channel for channel in run.lead_off], lost:] = 1
        self._buffer, self._stop, self._last = np.hstack([self._buffer, rows]), run.stop, run

    def _lag_s(self, index: int, now_s: float) -> float:
        """How long ago that sample was due."""
        return now_s - self._origin_s - (self._done + (index - self._cursor) / self._step) / self._rate_hz

    def _steer(self, stated_hz: float) -> None:
        drift_s = min((lag_s for _, lag_s in self._lags), default=0.0)
        slew = min(max(drift_s / _SLEW_S, -_MOST_SLEW), _MOST_SLEW) * (abs(drift_s) > _DRIFT_IGNORED_S)
        self._step = stated_hz * self.pace.ratio / self._rate_hz * (1 - slew)

    def _judge(self, now_s: float, first_new: int) -> None:
        lag_s = self._lag_s(self._stop, now_s)
        if lag_s < -_AHEAD_S:
            self._anchor(now_s, first_new)
        elif lag_s <= self._late_s:
            self._doubt = None
            self._lags.append((now_s, lag_s))
            while self._lags[0][0] < now_s - _LAGS_S:
                self._lags.popleft()
        elif self._doubt is None or lag_s > self._doubt[2] + self._late_s:
            self._buffer = self._buffer if self._doubt is None else self._buffer[:, first_new - self._stop :]
            self._doubt = first_new, now_s, lag_s
        elif now_s - self._doubt[1] >= self._settle_s:
            if lag_s < self._doubt[2] - _DRAINING_S:
                self._doubt = self._doubt[0], now_s, lag_s
            else:
                self._anchor(now_s, self._doubt[0])

    def _anchor(self, now_s: float, first_good: int) -> None:
        """Put the newest sample at the present, behind a gap."""
        self._cursor = round(self._cursor - self._lag_s(self._stop, now_s) * self._rate_hz * self._step)
        self._blank_until = max(first_good, self._cursor + _SPLICE_S * self._rate_hz * self._step)
        self._doubt = None
        self._lags.clear()

    def _give(self, now_s: float) -> list[Block]:
        trusted = self._doubt[0] if self._doubt else self._stop
        ready = math.ceil((trusted - 2 - self._cursor) / self._step) if self._buffer.size else 0
        overdue = math.floor((now_s - self._origin_s - _HOLD_S) * self._rate_hz) - self._done
        count = max(ready, overdue, 0)
        if not count:
            return []
        places = self._cursor + self._step * np.arange(count)
        first = self._stop - self._buffer.shape[1]
        samples, flags = _interpolate(self._buffer[:, : max(trusted - first, 0)], places - first)
        samples[:, (places < self._blank_until) | self.pace_is_wrong] = np.nan
        off = flags == 1
        edges = [0, *(np.flatnonzero((off[:, 1:] != off[:, :-1]).any(axis=0)) + 1).tolist(), count]
        blocks = [
            Block(self._done + a, samples[:, a:b], frozenset(np.flatnonzero(off[:, a]).tolist()))
            for a, b in pairwise(edges)
        ]
        self._done += count
        self._cursor += self._step * count
        # Doubted samples may yet be moved forward, but never by more than the hold.
        keep_from = min(self._cursor, self._stop - _HOLD_S * self._rate_hz * self._step)
        self._buffer = self._buffer[:, max(math.floor(keep_from) - 2 - first, 0) :]
        return blocks


def _interpolate(buffered: Samples, places: Samples) -> tuple[Samples, Samples]:
    """Cubic for the samples, since a straight line would blunt the R wave; the one before for the flags."""
    whole = np.floor(places).astype(np.int64)
    t = places - whole
    padded = np.pad(buffered, ((0, 0), (1, 1)), constant_values=np.nan)
    a, b, c, d = (padded.take(whole + shift, axis=1, mode="clip") for shift in range(4))
    cubic = (t + 1) * (t - 2) * ((t - 1) * b - t * c) / 2 + t * (t - 1) * ((t + 1) * d - (t - 2) * a) / 6
    channels = len(buffered) // 2
    return np.where(t == 0, b, cubic)[:channels], b[channels:]
