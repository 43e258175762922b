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
        self.stop = 0

    def write(self, samples: NDArray[Any]) -> None:
        count = samples.shape[1]
        used = self._extend(count)
        self._data[:, used : used + count] = samples

    def write_zeros(self, count: int) -> None:
        self._extend(count)

    def _extend(self, count: int) -> int:
        """Returns the first of that many new columns, which hold zeros."""
        used = self.stop - self._first
        if used + count > self._data.shape[1]:
            fresh = np.zeros((len(self._data), 2 * self._keep + count), self._data.dtype)
            fresh[:, : self._keep] = self._data[:, used - self._keep : used]
            self._data, self._first, used = fresh, self.stop - self._keep, self._keep
        self.stop += count
        return used

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """A view of [row, sample]."""
        if start < self._first or stop > self.stop:
            raise IndexError(f"samples {start} to {stop} are not in the buffer")
        return self._data[:, start - self._first : stop - self._first]

    def windows(self, starts: NDArray[np.int64], length: int, step: int = 1) -> NDArray[Any]:
        """A copy of [row, window, sample], for starts in rising order."""
        first, last = int(starts[0]), int(starts[-1])
        span = self.read(first, last + (length - 1) * step + 1)
        if len(starts) == 1:
            return span[:, None, ::step].copy()
        row, sample = span.strides
        # Every window as a view, so that each is copied in one piece. `sliding_window_view` is slow to make.
        every: NDArray[Any] = np.ndarray(
            (len(span), last - first + 1, length),
            span.dtype,
            self._data.data,
            (first - self._first) * sample,
            (row, sample, step * sample),
        )
        return np.ascontiguousarray(every[:, starts - first])
