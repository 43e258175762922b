"""What every transform delivers, and the checks that they share."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from bedside.drivers.source import Samples
from bedside.errors import BedsideError

MOST_CELLS = 1 << 23  # of one answer: 64 MB, or two minutes of the default CWT at 1000 Hz


@dataclass(frozen=True)
class Spectrogram:
    """Draw the rows equally tall, and each column `step_s` wide round its time: delays are taken out."""

    amplitudes_mv: Samples  # [row, column], lowest frequency first; NaN where a gap or an end reaches in
    first_s: float  # the time of column 0
    step_s: float
    edges_hz: Samples  # row i lies between edges i and i + 1
    centres_hz: Samples

    @property
    def times_s(self) -> Samples:
        return self.first_s + self.step_s * np.arange(self.amplitudes_mv.shape[1], dtype=np.float64)

    def height_of(self, hz: float) -> float:
        """Where a frequency lies on the axis, from 0 at the foot to 1 at the top."""
        return float(np.interp(hz, self.edges_hz, np.linspace(0, 1, len(self.edges_hz))))

    def thinned(self, most_columns: int) -> "Spectrogram":
        """The largest of each group of columns, so that no QRS falls between two pixels. Gaps stay."""
        check_whole("the number of columns", most_columns, 1, MOST_CELLS)
        columns = self.amplitudes_mv.shape[1]
        if (group := math.ceil(columns / most_columns)) <= 1:
            return self
        return replace(
            self,
            amplitudes_mv=np.maximum.reduceat(self.amplitudes_mv, np.arange(0, columns, group), axis=1),
            first_s=self.first_s + self.step_s * (group - 1) / 2,
            step_s=self.step_s * group,
        )


class Stream(Protocol):
    lag: int  # about how many samples must follow a moment before its column comes

    def feed(self, samples_mv: ArrayLike) -> Spectrogram:
        """The columns that these samples complete, which may be none. Give lost samples as NaN."""


def one_lead(samples_mv: ArrayLike) -> Samples:
    samples = np.asarray(samples_mv, np.float64)
    if samples.ndim != 1:
        raise BedsideError("a spectrum is of one lead; give a single row of samples")
    return np.where(np.isfinite(samples), samples, np.nan)


def check_rate(rate_hz: float) -> None:
    if not 0 < rate_hz < math.inf:
        raise BedsideError(f"the rate is {rate_hz:g} Hz; give a rate above 0")


def check_whole(name: str, value: int, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise BedsideError(f"{name} is {value!r}; set it to a whole number from {least} to {most}")


def check_among(name: str, value: object, known: Collection[object]) -> None:
    if not any(value == each and isinstance(value, type(each)) for each in known):
        raise BedsideError(f"{name} is {value!r:.40}; set it to one of {', '.join(map(str, known))}")


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise BedsideError(
            f"the spectrum would have {rows * columns:,} cells, and {MOST_CELLS:,} is the most; "
            "choose a shorter stretch or a coarser resolution"
        )
