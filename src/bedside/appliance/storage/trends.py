"""Heart rate, QTc and temperature for each second of the last day."""

import msgspec
import numpy as np
from msgspec.structs import astuple
from numpy.typing import NDArray

from bedside.appliance.events import Vitals

TREND_S = 24 * 3600  # 1 MB in all


class Series(msgspec.Struct, frozen=True):
    """A value a second, of which the last is at `end_t`. NaN is a second without one."""

    end_t: int
    hr: NDArray[np.float32]
    qtc_ms: NDArray[np.float32]
    temp_c: NDArray[np.float32]


class Trends:
    """A ring in which each second overwrites the same second of the day before."""

    def __init__(self, saved: Series | None = None) -> None:
        self._ring = np.full((3, TREND_S), np.nan, np.float32)
        self._first_t = self._end_t = 0
        if saved:
            self._first_t, self._end_t = saved.end_t - len(saved.hr) + 1, saved.end_t
            self._ring[:, self._places(len(saved.hr))] = saved.hr, saved.qtc_ms, saved.temp_c

    def add(self, vitals: Vitals) -> None:
        elapsed_s, self._end_t = vitals.t - self._end_t, vitals.t
        self._first_t = min(self._first_t, vitals.t)
        if elapsed_s > 1:
            self._ring[:, self._places(min(elapsed_s, TREND_S))] = np.nan
        values = (vitals.hr, vitals.qtc_ms, vitals.temp_c)
        self._ring[:, vitals.t % TREND_S] = [np.nan if value is None else value for value in values]

    def put_earlier(self, earlier: Series) -> None:
        """Replace all that lies before this run's first second."""
        times = np.arange(self._end_t - TREND_S + 1, 0)
        places = times - (earlier.end_t - len(earlier.hr) + 1)
        known = (places >= 0) & (places < len(earlier.hr))
        self._ring[:, times % TREND_S] = np.nan
        self._ring[:, times[known] % TREND_S] = np.array(astuple(earlier)[1:])[:, places[known]]
        self._first_t = int(times[known].min(initial=0))

    def last(self, span_s: int) -> Series:
        """Exactly `span_s` values of each, up to TREND_S."""
        return Series(self._end_t, *self._ring[:, self._places(span_s)])

    def saved(self) -> Series:
        return self.last(min(self._end_t - self._first_t + 1, TREND_S))

    def _places(self, span_s: int) -> NDArray[np.intp]:
        return np.arange(self._end_t - span_s + 1, self._end_t + 1) % TREND_S
