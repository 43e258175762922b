"""Measurements in words."""

from collections.abc import Sequence

from bedside.appliance.measurements import BloodPressure, Measurement, Value

ABSENT = "-?-"
OLD_AFTER_S = 4 * 3600  # a ward takes its readings at least this often


def figure(row: Measurement, number: float | None) -> str:
    return ABSENT if number is None else row.text(number)


def written(row: Measurement, value: Value, lead_names: Sequence[str]) -> str:
    """All of a value: "97", "120/80 (93)" or "II +0.02 V5 −0.01"."""
    if isinstance(value, BloodPressure):
        return str(value)
    if isinstance(value, tuple):
        return " ".join(f"{name} {figure(row, n)}" for name, n in zip(lead_names, value, strict=False))
    return figure(row, value)


def furthest(value: Sequence[float | None], count: int) -> list[int]:
    """The places of the leads that are furthest from zero, in their own order."""
    by_size = sorted(range(len(value)), key=lambda lead: (value[lead] is None, -abs(value[lead] or 0)))
    return sorted(by_size[:count])


def age(reading: BloodPressure, t: float) -> str:
    """A unit with no clock of its own does not know for how long it was off."""
    hours, minutes = divmod(max(int(t - reading.t), 0) // 60, 60)
    span = f"{hours} h" if hours >= 10 else f"{hours} h {minutes:02}" if hours else f"{minutes} min"
    if not (hours or minutes):
        return "before restart" if reading.t < 0 else "just now"
    return f"{'> ' * (reading.t < 0)}{span} ago"
