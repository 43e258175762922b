"""Reading the sampling rate and the gaps from a column of times.

Stamps come from the sampler's clock, and are then even but for rounding, or from the computer that
received the rows, and are then late by any amount. Either way a stamp is never early, so samples were lost
only where the rows stay late for good.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.source import MAX_RATE_HZ, MIN_RECORDED_RATE_HZ, Samples
from bedside.errors import BedsideError

DAY_S = 86400.0
RATE_DRIFT = 0.02  # beyond this the rate has changed, and heart rates would be wrong
MAX_GAP_S = 7 * DAY_S  # a longer jump is a clock being set, not a pause in the recording

_CLOCK_TURNS_S = (3600.0, DAY_S)  # spreadsheets show mm:ss.0, so a clock may start again each hour
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)  # so far apart that only one can give a rate in range
_CLOCK_ERROR = 0.005  # rows that catch up more slowly than this show two clocks' difference, not a backlog
_LOOK_AHEAD = 1 << 13  # rows within which a backlog must have arrived
_FEWEST_BURSTS = 4
_LARGEST_BURST = 2048  # rows
_SLOPE_ROWS = 128  # the rate is first taken over this many rows: long against jitter, short between gaps

Counts = NDArray[np.int64]


def is_ramp(values: Samples) -> bool:
    """Whether values only rise, as times and sample numbers do. A counter may wrap now and then."""
    steps = np.diff(values)
    return bool((steps > 0).sum() >= 2 and (steps < 0).sum() <= 0.02 * (steps > 0).sum())


@dataclass(frozen=True)
class Counter:
    """A device's sample number, which starts again at a power of two."""

    step: int
    period: int  # in samples

    @classmethod
    def of(cls, values: Samples) -> "Counter | None":
        values = values[np.isfinite(values)]
        steps = np.diff(values)
        if not (steps < 0).any() or (values % 1).any() or (step := int(np.median(steps))) not in (1, 2):
            return None
        span = int(np.ptp(values)) + step
        if span & (span - 1) or not 8 <= span <= 1 << 16 or np.mean(steps % span == step) < 0.9:
            return None
        return cls(step, span // step)

    def lost(self, values: Samples) -> Counts:
        """Before each value but the first. Whole periods cannot be seen."""
        steps = np.nan_to_num(np.diff(values) / self.step % self.period, nan=1)
        lost: Counts = np.maximum(steps - 1, 0).astype(np.int64)
        return lost


@dataclass(frozen=True)
class Pace:
    """How a column of times advances, in its own unit."""

    step: float  # from one sample to the next
    longest: float  # the longest step that rounding, jitter or a burst explains
    doubt: float  # the share by which `step` may be wrong
    jitter: float = 0.0  # in steps: how much the lateness of one burst differs from that of the next
    on_arrival: bool = False  # the rows were stamped as they were received, not as they were sampled

    @classmethod
    def of(cls, times: Samples) -> "Pace | None":
        """None if the times do not advance."""
        steps = np.diff(times)
        steps = steps[steps >= 0]
        rising = np.flatnonzero(steps)
        if not rising.size:
            return None
        tick = _tick(steps[rising])
        low, top = np.quantile(steps, 0.1), np.quantile(steps, 0.9, method="lower")
        even = low > 0 and top - low <= max(1.01 * tick, 0.02 * top)
        longest = float(top + steps[steps <= 1.001 * top].mean() / 2 + tick / 100)
        long = np.flatnonzero(steps > longest)
        if even and _is_regular(long) and np.quantile(steps[long], 0.9) <= top + 1.01 * tick:
            longest += tick  # a step of a little over one tick, as a sketch paced by millis() has
        elif not even or _is_waiting(steps, long, tick):
            return cls._of_arrivals(steps)
        pace = cls(float(steps[(steps <= longest) & (steps > 0.6 * low)].mean()), longest, 0.0)
        steady = steps[pace.lost(steps) == 0]
        doubt = np.ptp(steady) * (1 + len(steps) - len(steady)) / steady.sum() + 1e-6
        return cls(float(steady.mean()), longest, float(doubt))

    @classmethod
    def _of_arrivals(cls, steps: Samples) -> "Pace":
        """From the last row of each burst, which is the least late."""
        times = np.concatenate([[0.0], np.cumsum(steps)])
        mean = steps[steps <= np.quantile(steps[steps > 0], 0.999)].mean()
        ends = np.flatnonzero(steps > 0.999 * mean)
        if (
            steps[steps > 2.5 * mean].sum() > 0.25 * steps.sum()
            and (steps > 2.5 * mean).sum() > _FEWEST_BURSTS
        ):
            ends = np.flatnonzero(steps > 2.5 * mean)
        if len(ends) < 2:
            return cls(float(steps.mean()), float(steps.max()), 1.0, on_arrival=True)
        later = np.minimum(np.searchsorted(ends, ends[:-1] + _SLOPE_ROWS), len(ends) - 1)
        step = float(np.median((times[ends[later]] - times[ends[:-1]]) / (ends[later] - ends[:-1])))
        longest = 2 * float(np.quantile(steps[ends], 0.9, method="lower"))
        for _ in range(2):
            jitter = float(np.median(np.abs(np.diff(times[ends] / step - ends))))
            pace = cls(step, longest, 0.0, jitter, on_arrival=True)
            stretch = np.concatenate([[0], np.cumsum(pace.lost(steps) > 0)])[ends]
            rows, at = (_about_means(each, stretch) for each in (ends.astype(np.float64), times[ends]))
            step = float(rows @ at / (rows @ rows)) if rows.any() else step
        doubt = (1 + 4 * jitter) * (1 + stretch[-1]) / (ends[-1] - ends[0])
        return replace(pace, step=step, doubt=float(doubt))

    def rate_hz(self, unit_s: float) -> float:
        """The rate, as the roundest number that the times allow."""
        return roundest(1 / (self.step * unit_s), min(self.doubt, 0.002))

    def likely_unit_s(self) -> float | None:
        """The unit of times that state none. Steps of 1 could be sample numbers or ms, so they have none."""
        if abs(self.step - 1) < 1e-3:
            return None
        lowest_hz, highest_hz = 0.99 * MIN_RECORDED_RATE_HZ, 1.01 * MAX_RATE_HZ
        in_range = (u for u in _UNITS_S if lowest_hz <= 1 / (self.step * u) <= highest_hz)
        return next(in_range, 1.0 if self.step < 1 else 1e-3)

    def lost(self, steps: Samples) -> Counts:
        """How many samples are missing within each step."""
        rows = np.minimum(steps / self.step, 2.0**40)
        late = np.concatenate([[0.0], np.cumsum(rows - 1 + _CLOCK_ERROR)])
        for_good = np.diff(np.minimum.accumulate(late[::-1])[::-1])
        in_burst = np.concatenate([[self.on_arrival], rows[:-1] < 0.5])  # or stamps that have grown coarse
        slack = 0.6 + in_burst + 4 * self.jitter + 2 * _CLOCK_ERROR * rows
        slack += self.on_arrival * self.longest / self.step / 8  # what is lost on the way is a whole packet
        real = (for_good > slack) & (rows > 1.5 if self.on_arrival else steps > self.longest)
        for last in np.flatnonzero(rows > 1.5)[-1:]:  # the last burst may be cut before its least late row
            real[last] &= steps[last] > self.longest if self.on_arrival else not in_burst[last]
        lost: Counts = np.where(real, np.round(for_good + self.jitter), 0).astype(np.int64)
        return lost


def roundest(rate_hz: float, doubt: float) -> float:
    """The number with the fewest digits within this share of a rate."""
    for digits in (-1, 0, 1, 2, 3):
        if abs(round(rate_hz, digits) - rate_hz) <= doubt * rate_hz:
            return round(rate_hz, digits)
    return rate_hz


def _tick(steps: Samples) -> float:
    """The last decimal place of the stamps, or 0 if it is too fine to matter."""
    first = 10.0 ** np.floor(np.log10(np.quantile(steps, 0.1) * 1.01))
    ticks = (first / 10**finer for finer in range(3))
    return next((t for t in ticks if np.mean(np.abs(steps / t - np.round(steps / t)) < 0.02) > 0.98), 0.0)


def _is_regular(places: NDArray[np.intp]) -> bool:
    if len(places) < _FEWEST_BURSTS:
        return False
    low, high = np.quantile(np.diff(places), (0.2, 0.8))
    return bool(high - low <= 1 + 0.1 * high and high <= _LARGEST_BURST)


def _is_waiting(steps: Samples, long: NDArray[np.intp], tick: float) -> bool:
    """Whether long steps among even ones are the waits between bursts, and not lost samples.

    The waits come again and again, and take most of the time. Losses on such a scale come at random, and
    leave the other rows on the sampler's grid.
    """
    if len(long) < _FEWEST_BURSTS or np.median(np.diff(long)) > _LARGEST_BURST:
        return False
    short = np.delete(steps, long)
    if np.median(steps[long]) * len(long) < short.sum():
        return False
    multiples = steps[long] / short.mean()
    on_grid = short.mean() > 1.5 * tick and np.median(np.abs(multiples - np.round(multiples))) < 0.15
    return _is_regular(long) or not on_grid


def _about_means(values: Samples, groups: Counts) -> Samples:
    means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
    centred: Samples = values - means[groups]
    return centred


class Timeline:
    """Gives each row of a table its frame. A table's last two columns are its times and its counter.

    Either column may be all NaN. `head` is enough of the table to learn from.
    """

    def __init__(
        self,
        path: Path,
        head: Samples,
        *,
        unit_s: float | None = None,
        clock: bool = False,
        counts_samples: bool = False,
        rate_given: bool = False,
    ) -> None:
        self._path, self._clock, self._rate_given = path, clock, rate_given
        self._counter = Counter.of(head[:, -1])
        self._unit_s: float | None = None
        self.pace: Pace | None = None
        self.rate_hz: float | None = None
        self.first_time = 0.0
        known = np.flatnonzero(np.isfinite(head[:, -2]))
        if len(known) < 2:
            return
        times = np.interp(np.arange(known[0], known[-1] + 1), known, head[known, -2])
        self.first_time = times[0]
        self.pace = pace = Pace.of(np.concatenate([[0.0], np.cumsum(self._steps(times))]))
        if pace and not counts_samples:
            self._unit_s = 1.0 if clock else unit_s or pace.likely_unit_s()
        if pace and self._unit_s:
            self.rate_hz = pace.rate_hz(self._unit_s)
            self.pace = replace(pace, step=1 / (self.rate_hz * self._unit_s))

    def runs(self, tables: Iterable[Samples]) -> Iterator[tuple[int, Samples]]:
        """The rows again, in unbroken runs, each with its first frame."""
        frame, before = 0, np.full((1, 2), np.nan)
        for table, ready in _with_look_ahead(tables, _LOOK_AHEAD if self.pace else 0):
            stamps = np.vstack([before, table[:, -2:]])
            if self.pace:
                stamps[1:, 0] = _filled(stamps[:, 0], self.pace.step)
            lost, before = self._lost(stamps)[:ready], stamps[ready : ready + 1]
            for a, b in pairwise(sorted({0, *np.flatnonzero(lost).tolist(), ready})):
                frame += int(lost[a])
                yield frame, table[a:b, :-2]
                frame += b - a

    def _steps(self, times: Samples) -> Samples:
        steps = np.diff(times)
        if self._clock:
            for turn_s in _CLOCK_TURNS_S:
                steps[(steps < -0.9 * turn_s) & (times[:-1] < turn_s)] += turn_s
        return steps

    def _lost(self, stamps: Samples) -> Counts:
        """The samples missing before each row but the first."""
        pace, times = self.pace, stamps[1:, 0]
        counter = self._counter if pace is None or pace.on_arrival else None
        lost = counter.lost(stamps[:, 1]) if counter else np.zeros(len(times), np.int64)
        if pace is None:
            return lost
        steps = np.nan_to_num(self._steps(stamps[:, 0]), nan=pace.step)
        wild = steps < -pace.longest
        if self._unit_s is not None:
            wild |= steps * self._unit_s > MAX_GAP_S
        tamed = np.where(wild, pace.step, steps)
        unseen = pace.lost(tamed - lost * pace.step)
        lost += np.round(unseen / counter.period).astype(np.int64) * counter.period if counter else unseen
        if self._rate_given or self._unit_s is None:  # sample numbers may start again
            return lost
        advice = "split the file there, or give --rate to take the rows as they come"
        if wild.any():
            at = int(np.argmax(wild))
            way = "goes back" if steps[at] < 0 else "leaps ahead"
            raise BedsideError(f"{self._path}: the time column {way} to {times[at]:.10g}; {advice}")
        late, part = np.cumsum(tamed / pace.step - 1 - lost), len(times) // 4 + 1
        drift = abs(np.median(late[-part:]) - np.median(late[:part]))
        if drift > RATE_DRIFT * (len(times) - part) + 2 * pace.longest / pace.step and not counter:
            raise BedsideError(
                f"{self._path}: the sampling rate changes after time {times[0]:.10g}; {advice}"
            )
        return lost


def _with_look_ahead(tables: Iterable[Samples], rows: int) -> Iterator[tuple[Samples, int]]:
    """Tables, each with the number of its rows that are due. The others come again in the next."""
    held: Samples | None = None
    for table in tables:
        if held is not None and len(held) > 2 * rows:
            yield held, len(held) - rows
            held = held[len(held) - rows :]
        held = table if held is None else np.vstack([held, table])
    if held is not None and len(held):
        yield held, len(held)


def _filled(times: Samples, step: float) -> Samples:
    """All but the first time, with each missing one a step after the one before."""
    known = np.isfinite(times)
    known[0] = True
    if known.all():
        return times[1:]
    places = np.arange(len(known))
    latest = np.maximum.accumulate(np.where(known, places, 0))
    filled: Samples = (times[latest] + (places - latest) * step)[1:]
    return filled
