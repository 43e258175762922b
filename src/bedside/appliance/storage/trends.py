"""Each trended measurement, for each second of the last day."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.events import Vitals
from bedside.appliance.measurements import MEASUREMENTS

TREND_S = 24 * 3600  # 350 kB for each number that has ever had a value

_TRENDED = [row for row in MEASUREMENTS.values() if row.trend]


class Series(msgspec.Struct, frozen=True):
    """A value a second, of which the last is at `end_t`. NaN is a second without one."""

    end_t: int
    seconds: int
    values: dict[str, list[NDArray[np.float32]]]

    def __getitem__(self, key: str) -> NDArray[np.float32]:
        """A row for each of the measurement's numbers: one, or one for each lead or part."""
        return np.array(self.values.get(key) or np.full((1, self.seconds), np.nan), np.float32)


class Trends:
    """Rings in which each second overwrites the same second of the day before."""

    def __init__(self, saved: Series | None = None) -> None:
        self._rings: dict[str, NDArray[np.float32]] = {}
        self._first_t = self._end_t = 0
        if saved:
            self._first_t, self._end_t = saved.end_t - saved.seconds + 1, saved.end_t
            for key, rows in saved.values.items():
                self._ring(key, len(rows))[:, self._places(saved.seconds)] = rows

    def add(self, vitals: Vitals) -> None:
        elapsed_s, self._end_t = vitals.t - self._end_t, vitals.t
        self._first_t = min(self._first_t, vitals.t)
        now = vitals.t % TREND_S
        for ring in self._rings.values():
            ring[:, self._places(min(elapsed_s, TREND_S)) if elapsed_s > 1 else now] = np.nan
        for row in _TRENDED:
            if numbers := row.numbers(row.taken_at(vitals.t, getattr(vitals, row.key))):
                self._ring(row.key, len(numbers))[:, now] = [np.nan if n is None else n for n in numbers]

    def put_earlier(self, earlier: Series) -> None:
        """Replace all that lies before this run's first second."""
        times = np.arange(self._end_t - TREND_S + 1, 0)
        places = times - (earlier.end_t - earlier.seconds + 1)
        known = (places >= 0) & (places < earlier.seconds)
        for ring in self._rings.values():
            ring[:, times % TREND_S] = np.nan
        for key, rows in earlier.values.items():
            if len(self._rings.get(key, rows)) == len(rows):  # or the leads have changed since
                self._ring(key, len(rows))[:, times[known] % TREND_S] = np.array(rows)[:, places[known]]
        self._first_t = int(times[known].min(initial=0))

    def last(self, span_s: int, *keys: str) -> Series:
        """Exactly `span_s` values, up to TREND_S, of these measurements or else of all."""
        places = self._places(span_s)
        rings = {key: ring for key, ring in self._rings.items() if key in keys or not keys}
        return Series(self._end_t, span_s, {key: list(ring.take(places, 1)) for key, ring in rings.items()})

    def saved(self) -> Series:
        return self.last(min(self._end_t - self._first_t + 1, TREND_S))

    def _ring(self, key: str, rows: int) -> NDArray[np.float32]:
        if len(self._rings.get(key, ())) != rows:
            self._rings[key] = np.full((rows, TREND_S), np.nan, np.float32)
        return self._rings[key]

    def _places(self, span_s: int) -> NDArray[np.intp]:
        return np.arange(self._end_t - span_s + 1, self._end_t + 1) % TREND_S
