"""A table of text as a Recording."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.files._recording import Chunk, Contents, Signal
from bedside.drivers.files._text.cells import DAY_S, Column
from bedside.drivers.files._text.decoding import batches, find_encoding
from bedside.drivers.files._text.layout import find_layout
from bedside.drivers.files._text.rows import RowParser
from bedside.drivers.files._text.timing import Pace
from bedside.drivers.files._units import seconds_per
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

HEAD_BATCHES = 4  # about 1 MB, from which the rate is taken
RATE_DRIFT = 0.02  # beyond this the rate has changed, and heart rates would be wrong
MAX_GAP_S = 7 * DAY_S  # a longer jump is a clock being set, not a pause in the recording
_CLOCK_TURNS_S = (3600.0, DAY_S)  # spreadsheets show mm:ss.0, so a clock may start again each hour


class TextRecording:
    """A row is a frame."""

    def __init__(self, path: Path, *, rate_given: bool = False) -> None:
        self._path = path
        self._rate_given = rate_given
        self._encoding = find_encoding(path)
        self._layout = layout = find_layout(path, next(batches(path, self._encoding), "").split("\n"))
        self._pace: Pace | None = None
        self._unit_s: float | None = None
        self._first_time = 0.0
        rate_hz = self._find_pace(layout.time) if layout.time else None
        signals = tuple(Signal(column.name, column.unit) for column in layout.signals)
        frames = self._count_frames() if signals else 0
        self.contents = Contents(path, signals, rate_hz or layout.stated_rate_hz, frames, typed=True)

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        columns = [self._layout.signals[i] for i in places]
        time, pace = self._layout.time, self._pace
        frame, last = 0, np.nan
        for table in self._tables([*columns, time] if time and pace else columns):
            lost = np.zeros(len(table), np.int64)
            if pace:
                times = _filled(table[:, -1], last, pace.step)
                steps = self._steps(np.concatenate([[last], times]))
                if np.isnan(last):
                    steps[np.isnan(steps)] = pace.step
                pace = pace.allowing(steps)
                lost, last = self._lost(steps, times, pace), times[-1]
            for a, b in pairwise(sorted({0, *np.flatnonzero(lost).tolist(), len(table)})):
                frame += int(lost[a])
                yield Chunk(frame, list(table[a:b, : len(columns)].T))
                frame += b - a

    def _batches(self) -> Iterator[str]:
        return batches(self._path, self._encoding, self._layout.first_line)

    def _tables(self, columns: Sequence[Column]) -> Iterator[Samples]:
        parser = RowParser(self._path, self._layout, columns, self._layout.first_line)
        return (table for table in map(parser.parse, self._batches()) if len(table))

    def _find_pace(self, time: Column) -> float | None:
        """Learn how the times advance, and give the rate if they tell it."""
        times = np.concatenate([np.empty((0, 1)), *islice(self._tables([time]), HEAD_BATCHES)])[:, 0]
        known = np.flatnonzero(np.isfinite(times))
        if len(known) < 2:
            return None
        times = np.interp(np.arange(known[0], known[-1] + 1), known, times[known])
        self._first_time = times[0]
        self._pace = pace = Pace.of(np.concatenate([[0.0], np.cumsum(self._steps(times))]))
        if pace is None or self._layout.counts_samples:
            return None
        self._unit_s = 1.0 if time.clock else seconds_per(time.unit) or pace.likely_unit_s()
        if self._unit_s is None:
            return None
        rate_hz = pace.rate_hz(self._unit_s)
        self._pace = replace(pace, step=1 / (rate_hz * self._unit_s))
        return rate_hz

    def _steps(self, times: Samples) -> Samples:
        steps = np.diff(times)
        if self._layout.time and self._layout.time.clock:
            for turn_s in _CLOCK_TURNS_S:
                steps[(steps < -0.9 * turn_s) & (times[:-1] < turn_s)] += turn_s
        return steps

    def _lost(self, steps: Samples, times: Samples, pace: Pace) -> NDArray[np.int64]:
        """The samples missing before each row. Refuses times that cannot be those of one steady rate."""
        wild = steps < -pace.longest
        if self._unit_s is not None:
            wild |= steps * self._unit_s > MAX_GAP_S
        lost = pace.lost(np.where(wild, pace.step, steps))
        if self._rate_given or self._unit_s is None:  # sample counters wrap
            return lost
        mend = "split the file there, or give --rate to take the rows as they come"
        if wild.any():
            at = int(np.argmax(wild))
            way = "goes back" if steps[at] < 0 else "leaps ahead"
            raise BedsideError(f"{self._path}: the time column {way} to {times[at]:.10g}; {mend}")
        steady = steps[lost == 0]
        expected = len(steady) * pace.step
        if abs(steady.sum() - expected) > RATE_DRIFT * expected + 2 * pace.longest:
            raise BedsideError(f"{self._path}: the sampling rate changes after time {times[0]:.10g}; {mend}")
        return lost

    def _count_frames(self) -> int:
        """Exactly in a short file; in a long one by its lines and last time, so as to parse it once."""
        lines, rows, count = self._layout.first_line, 0, 0
        tail: deque[tuple[int, int, str]] = deque(maxlen=2)  # the lines and rows before a batch, and its text
        for text in self._batches():
            tail.append((lines, rows, text))
            ends = text.count("\n")
            lines += ends
            rows += sum(map(bool, text.split("\n"))) if "\n\n" in "\n" + text else ends
            count += 1
        if count <= HEAD_BATCHES:
            last = deque(self.chunks([0]), maxlen=1)
            return last[0].frame + len(last[0].values[0]) if last else 0
        time = self._layout.time if self._pace else None
        parser = RowParser(self._path, self._layout, [time or self._layout.signals[0]], tail[0][0])
        values = parser.parse("".join(text for *_, text in tail))[:, 0]  # finds a cut end before work begins
        rows = tail[0][1] + len(values)
        if self._pace and np.isfinite(values).any():
            span = values[np.isfinite(values)][-1] - self._first_time
            return max(rows, round(float(span) / self._pace.step) + 1)
        return rows


def _filled(times: Samples, before: float, step: float) -> Samples:
    """Times in which each missing one is a step after the one before."""
    known = np.concatenate([[True], np.isfinite(times)])
    if known.all():
        return times
    places = np.arange(len(known))
    latest = np.maximum.accumulate(np.where(known, places, 0))
    filled: Samples = (np.concatenate([[before], times])[latest] + (places - latest) * step)[1:]
    return filled
