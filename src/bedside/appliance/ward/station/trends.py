"""Vitals, summed up into a point for each ten seconds, on a time line that a wrong clock cannot harm."""

import secrets
from statistics import median_low

import msgspec
from msgspec.structs import replace

from bedside.appliance.ward.messages import BedVitals

STEP_S = 10
KEPT_S = 24 * 3600  # of the station's running time
_MOST_IN_STEP = 100  # a replay may send far more than one a second


class Point(msgspec.Struct, frozen=True):
    """The extremes are kept, so that a short run of VT does not vanish in the middle value."""

    time: int  # where the step begins
    hr: int | None = None
    hr_min: int | None = None
    hr_max: int | None = None
    qtc_ms: int | None = None
    temp_c: float | None = None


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
    rates = [vitals.hr for vitals in step if vitals.hr is not None]
    hr = median_low(rates) if rates else None
    return Point(
        time, hr, min(rates, default=None), max(rates, default=None), step[-1].qtc_ms, step[-1].temp_c
    )
