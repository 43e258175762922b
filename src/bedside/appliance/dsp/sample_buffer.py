"""A stream's recent past, addressed by absolute sample index."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class SampleBuffer:
    """Rows of samples. It holds the latest write and at least `keep` samples before it.

    Before the first sample it reads as zeros.
    """

    def __init__(self, rows: int, keep: int, dtype: DTypeLike = np.float64) -> None:
        self._keep = keep
        self._data: NDArray[Any] = np.zeros((rows, 2 * keep), dtype)
        self._first = -keep  # the index of column 0
        self._full_at = keep
        self.stop = 0

    def write(self, samples: NDArray[Any]) -> None:
        start = self.stop
        self.write_zeros(samples.shape[1])
        self._data[:, start - self._first : self.stop - self._first] = samples

    def write_zeros(self, count: int) -> None:
        if self.stop + count > self._full_at:
            kept = self.read(self.stop - self._keep, self.stop)
            self._data = np.zeros((len(kept), 2 * self._keep + count), kept.dtype)
            self._data[:, : self._keep] = kept
            self._first, self._full_at = self.stop - self._keep, self.stop + self._keep + count
        self.stop += count

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """A view of [row, sample]."""
        if start < self._first or stop > self.stop:
            raise IndexError(f"samples {start} to {stop} are not in the buffer")
        return self._data[:, start - self._first : stop - self._first]

    def windows(self, starts: NDArray[np.int64], length: int, step: int = 1) -> NDArray[Any]:
        """A copy of [row, window, sample], for starts in rising order."""
        first, last = int(starts[0]), int(starts[-1])
        if len(starts) == 1:
            return self.read(first, first + (length - 1) * step + 1)[:, None, ::step].copy()
        # Every window as a view, so that each is copied in one piece.
        return np.ascontiguousarray(self.sliding(first, last - first + 1, 1, length, step)[:, starts - first])

    def sliding(self, first: int, count: int, hop: int, length: int, step: int = 1) -> NDArray[Any]:
        """A view of [row, window, sample], for evenly spaced windows. numpy's own is slow to make."""
        span = self.read(first, first + (count - 1) * hop + (length - 1) * step + 1)
        row, sample = span.strides
        offset, strides = (first - self._first) * sample, (row, hop * sample, step * sample)
        return np.ndarray((len(span), count, length), span.dtype, self._data, offset, strides)
