"""Compares each measurement with its limits, as its row in the table says."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

from bedside.appliance.alarms.condition import Condition, over_limit, under_limit
from bedside.appliance.limits import Limits
from bedside.appliance.measurements import LIMITS, MEASUREMENTS, BloodPressure, Threshold, Value

# A typed reading says nothing new as it ages. Its alarm lasts long enough to be seen at the station.
READING_ALARMS_S = 60

_JUDGED = [row for row in MEASUREMENTS.values() if row.thresholds and not row.judges_itself]
_DELAYS = {alarm: limit.key for limit in LIMITS.values() for alarm in limit.delays}


@lru_cache(maxsize=1)
def delays_s(limits: Limits) -> Mapping[str, float]:
    """Of the alarms whose delay is a limit."""
    return {alarm: getattr(limits, key) for alarm, key in _DELAYS.items()}


def beyond_limits(
    t: float,
    values: Mapping[str, Value],
    limits: Limits,
    is_active: Callable[[str], bool],
    lead_names: Sequence[str],
) -> dict[str, Condition]:
    conditions: dict[str, Condition] = {}
    for row in _JUDGED:
        value = values.get(row.key)
        if value is None or (row.stands_in_for and values.get(row.stands_in_for) is not None):
            continue
        for threshold in row.thresholds:
            limit, is_low = getattr(limits, threshold.limit), threshold.side == "low"
            numbers = list(_numbers(t, value, threshold, lead_names))
            if not numbers:
                continue
            number, name = min(numbers) if is_low else max(numbers)
            excess = limit - number if is_low else number - limit
            if round(excess + threshold.hysteresis * is_active(threshold.alarm), 6) > 0:
                text = f"{row.text(number)} {row.unit}{name}"
                conditions.setdefault(
                    threshold.alarm, (under_limit if is_low else over_limit)(number, text, limit)
                )
    return conditions


def _numbers(
    t: float, value: Value, threshold: Threshold, lead_names: Sequence[str]
) -> Iterator[tuple[float, str]]:
    """Each with the words that tell it from the others."""
    if isinstance(value, BloodPressure):
        if threshold.part and value.t >= 0 and t - value.t < READING_ALARMS_S:
            yield getattr(value, threshold.part), f" {threshold.part}"
    elif isinstance(value, tuple):
        yield from ((n, f" in {name}") for n, name in zip(value, lead_names, strict=True) if n is not None)
    elif value is not None:
        yield value, ""
