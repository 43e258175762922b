"""Vitals, summed up into a point for each ten seconds."""

from statistics import median_low

import msgspec

from bedside.appliance.ward.messages import BedVitals
from bedside.appliance.ward.station.remote import Patient

STEP_S = 10
KEPT_S = 24 * 3600
_MOST_IN_STEP = 100  # a replay may send far more than one a second


class Point(msgspec.Struct, frozen=True):
    """The extremes are kept, so that a short run of VT does not vanish in the middle value."""

    time: int  # where the step begins, by the station's clock
    hr: int | None
    hr_min: int | None
    hr_max: int | None
    qtc_ms: int | None
    temp_c: float | None


class Gatherer:
    """Holds the points until they are saved together, which spares an SD card."""

    def __init__(self) -> None:
        self._time = 0
        self._open: dict[Patient, list[BedVitals]] = {}
        self._closed: list[tuple[Patient, Point]] = []

    def add(self, patient: Patient, vitals: BedVitals, wall_s: float) -> None:
        time = int(wall_s // STEP_S * STEP_S)
        if time != self._time:
            self._closed, self._open, self._time = self._points(), {}, time
        step = self._open.setdefault(patient, [])
        if len(step) < _MOST_IN_STEP:
            step.append(vitals)

    def unsaved(self, patient: Patient) -> list[Point]:
        return [point for owner, point in self._points() if owner == patient]

    def take(self) -> list[tuple[Patient, Point]]:
        """All points. The newest comes again when it is complete."""
        points, self._closed = self._points(), []
        return points

    def _points(self) -> list[tuple[Patient, Point]]:
        return self._closed + [(patient, _point(self._time, step)) for patient, step in self._open.items()]


def _point(time: int, step: list[BedVitals]) -> Point:
    rates = [vitals.hr for vitals in step if vitals.hr is not None]
    hr = median_low(rates) if rates else None
    return Point(
        time, hr, min(rates, default=None), max(rates, default=None), step[-1].qtc_ms, step[-1].temp_c
    )
