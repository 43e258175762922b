"""Vitals, summed up into a point for each ten seconds, on a time line that a wrong clock cannot harm."""

import secrets
from statistics import median_low
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec.structs import replace

from bedside.appliance.measurements import MEASUREMENTS
from bedside.appliance.ward.messages import BedVitals

STEP_S = 10
KEPT_S = 24 * 3600  # of the station's running time
_MOST_IN_STEP = 100  # a replay may send far more than one a second

_TRENDED = [row for row in MEASUREMENTS.values() if row.trend]

# A step has each measurement's last value. Of one that changes fast it has the median, and KEY_min and
# KEY_max, so that a short run of VT does not vanish.
if TYPE_CHECKING:

    class Point(msgspec.Struct, frozen=True):
        time: int  # where the step begins

        def __getattr__(self, key: str) -> Any: ...

else:
    _FIELDS = [
        (row.key + end, row.type | None, None)
        for row in _TRENDED
        for end in (("", "_min", "_max") if row.extremes else ("",))
    ]
    Point = msgspec.defstruct("Point", [("time", int), *_FIELDS], frozen=True, module=__name__)


class StationRun(msgspec.Struct, frozen=True):
    """One run of the station. Its steps are in its own time, which starts at the date and never jumps."""

    id: int
    first: int
    last: int
    offset_s: int = 0  # from its own time to the date, by the clock's last word

    def offset_of(self, other: "StationRun") -> int:
        """How to date another run's steps now. Those that would lie in the future go just before this run."""
        if other.id == self.id:
            return self.offset_s
        if other.last + other.offset_s <= self.last + self.offset_s:
            return other.offset_s
        return self.first + self.offset_s - other.last


class TrendBuffer:
    """Holds the points until they are saved together, which spares an SD card. It is handed the time."""

    def __init__(self, uptime_s: float, wall_s: float) -> None:
        self._zero_s = wall_s - uptime_s
        first = int(wall_s // STEP_S * STEP_S)
        self.run = StationRun(1 + secrets.randbits(31), first, first)
        self._open: dict[str, list[BedVitals]] = {}
        self._closed: list[tuple[str, Point]] = []

    def advance(self, uptime_s: float, wall_s: float) -> None:
        own_s = self._zero_s + uptime_s
        step, offset_s = int(own_s // STEP_S * STEP_S), round((wall_s - own_s) / STEP_S) * STEP_S
        if step != self.run.last:
            self._closed, self._open = self._points(), {}
        self.run = replace(self.run, last=step, offset_s=offset_s)

    def add(self, stay: str, vitals: BedVitals) -> None:
        step = self._open.setdefault(stay, [])
        if len(step) < _MOST_IN_STEP:
            step.append(vitals)

    def unsaved(self, stay: str) -> list[Point]:
        """With their dates."""
        return [replace(p, time=p.time + self.run.offset_s) for owner, p in self._points() if owner == stay]

    def take(self) -> list[tuple[str, Point]]:
        """All points, in the run's own time. The newest comes again when it is complete."""
        points, self._closed = self._points(), []
        return points

    def _points(self) -> list[tuple[str, Point]]:
        return self._closed + [(stay, _point(self.run.last, step)) for stay, step in self._open.items()]


def _point(time: int, step: list[BedVitals]) -> Point:
    measured: dict[str, Any] = {}
    for row in _TRENDED:
        key = row.key
        if not (row.extremes or row.shape == "reading"):
            measured[key] = step[-1].value(key)
            continue
        values: list[Any] = [v for each in step if (v := row.taken_at(each.t, each.value(key))) is not None]
        if values and row.extremes:
            measured |= {key: median_low(values), f"{key}_min": min(values), f"{key}_max": max(values)}
        elif values:
            measured[key] = values[-1]
    return Point(time, **measured)
