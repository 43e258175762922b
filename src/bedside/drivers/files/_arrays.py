"""Signals held in memory as a Recording, for formats that are read whole."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.files._recording import CHUNK_SAMPLES, Chunk, Contents, Signal, check_size
from bedside.errors import BedsideError


@dataclass(frozen=True)
class Track:
    """One signal. A value is (stored − zero) / counts_per_unit."""

    name: str
    stored: NDArray[Any]
    rate_hz: float | None = None
    unit: str | None = None
    counts_per_unit: float = 1.0
    zero: float = 0.0
    start_s: float = 0.0  # older electrocardiographs record three leads at a time


@dataclass(frozen=True)
class Run:
    """Rows that follow each other with no gap, and the frame of the first."""

    frame: int
    rows: range


class ArrayRecording:
    """Tracks of any rates and lengths. `about` holds further fields of the Contents."""

    def __init__(self, path: Path, tracks: Sequence[Track], runs: Sequence[Run] = (), **about: Any) -> None:
        for track in tracks:
            if not 0 < abs(track.counts_per_unit) < math.inf or not 0 < (track.rate_hz or 1) < math.inf:
                raise BedsideError(f"{path}: {track.name} has no valid scale or rate; export the file again")
        frame_hz, per_frame = _frames([track.rate_hz for track in tracks])
        self._tracks = [_from_start(path, track, min(t.start_s for t in tracks)) for track in tracks]
        signals = tuple(
            Signal(track.name, track.unit, count, abs(track.counts_per_unit))
            for track, count in zip(tracks, per_frame, strict=True)
        )
        rows = max((-(-len(t.stored) // n) for t, n in zip(self._tracks, per_frame, strict=True)), default=0)
        self._runs = runs or [Run(0, range(rows))]
        self.contents = Contents(
            path, signals, frame_hz, self._runs[-1].frame + len(self._runs[-1].rows), **about
        )

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        step = max(1, CHUNK_SAMPLES // max(self.contents.signals[i].per_frame for i in places))
        for run in self._runs:
            for first in run.rows[::step]:
                stop = min(first + step, run.rows.stop)
                yield Chunk(
                    run.frame + first - run.rows.start, [self._values(i, first, stop) for i in places]
                )

    def _values(self, place: int, first: int, stop: int) -> NDArray[np.float64]:
        track, per_frame = self._tracks[place], self.contents.signals[place].per_frame
        values = np.full((stop - first) * per_frame, np.nan)
        stored = track.stored[first * per_frame : stop * per_frame]
        values[: len(stored)] = stored
        values -= track.zero
        values /= track.counts_per_unit
        return values


def longest_of_each(tracks: Sequence[Track]) -> list[Track]:
    """A file may hold a lead twice: for its share of the page, and as the rhythm strip."""
    longest: dict[str, Track] = {}
    for track in tracks:
        if track.name not in longest or len(track.stored) > len(longest[track.name].stored):
            longest[track.name] = track
    return list(longest.values())


def _frames(rates_hz: list[float | None]) -> tuple[float | None, list[int]]:
    """The rate of the frames, and each signal's samples in one."""
    known = list(filter(None, rates_hz))
    if not known or len(known) < len(rates_hz):
        return None, [1] * len(rates_hz)
    ratios = [Fraction(rate_hz / min(known)).limit_denominator(100) for rate_hz in known]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    return min(known) / common, [int(ratio * common) for ratio in ratios]


def _from_start(path: Path, track: Track, first_s: float) -> Track:
    if not (lead_in := round((track.start_s - first_s) * (track.rate_hz or 0))):
        return track
    check_size(path, 8 * 16 * lead_in)
    return replace(track, stored=np.concatenate([np.full(lead_in, np.nan), track.stored]))
