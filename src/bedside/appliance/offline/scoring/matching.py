"""What the scorers share."""

import bisect
import math
from collections.abc import Collection, Sequence

from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.scoring.truth import Span

Figures = dict[str, float]  # NaN where there was nothing to count

_SAME_BEAT_S = 0.15


def match(true_t: Sequence[float], found_t: Sequence[float]) -> dict[int, int]:
    """For each true beat that was found, which one it is: one to one, the closest first. Times are sorted."""
    options = sorted(
        (abs(found_t[found] - t), true, found)
        for true, t in enumerate(true_t)
        for found in range(
            bisect.bisect_left(found_t, t - _SAME_BEAT_S), bisect.bisect(found_t, t + _SAME_BEAT_S)
        )
    )
    matches: dict[int, int] = {}
    used = set()
    for _, true, found in options:
        if true not in matches and found not in used:
            matches[true] = found
            used.add(found)
    return matches


def percent(hits: float, misses: float) -> float:
    return 100 * hits / (hits + misses) if hits + misses else math.nan


def within(t: float, spans: Sequence[Span], margin_s: float = 0) -> bool:
    return any(start - margin_s <= t <= stop + margin_s for start, stop in spans)


def alarm_spans(result: Result, names: Collection[str]) -> list[Span]:
    return [
        (a.start, result.duration_s if a.end is None else a.end) for a in result.alarms if a.name in names
    ]
