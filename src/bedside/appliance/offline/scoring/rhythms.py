"""Scores short records that each hold one known rhythm."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.scoring.matching import Figures, alarm_spans, percent
from bedside.drivers.annotations import Expectation

_SETTLED_S = 25  # from when the rate must be right
_RATE_TOLERANCE = 0.1
_MOSTLY = 0.9  # of those seconds
_SHORTEST_AF_STRIP_S = 29


def _is_right(result: Result, expected: Expectation) -> bool:
    shown = [vitals.hr or 0 for vitals in result.vitals if vitals.t >= _SETTLED_S]
    right = sum(abs(hr - expected.hr) <= _RATE_TOLERANCE * expected.hr for hr in shown)
    sounds = any(stop >= result.duration_s - 1 for _, stop in alarm_spans(result, expected.must))
    return (
        bool(shown)
        and right >= _MOSTLY * len(shown)
        and (sounds or not expected.must)
        and not alarm_spans(result, expected.never)
    )


def score_rhythms(records: Sequence[tuple[Result, Expectation]]) -> Figures:
    """For each kind, the share of records with the right rate, a fitting alarm and no false one."""
    kinds: dict[str, Counter[bool]] = defaultdict(Counter)
    for result, expected in records:
        kinds[expected.kind][_is_right(result, expected)] += 1
    shares = {kind: percent(n[True], n[False]) for kind, n in sorted(kinds.items())}
    return {**shares, "worst": min(shares.values())}


def score_af(records: Sequence[tuple[Result, bool]]) -> Figures:
    """Strips, each with whether it is AF. None holds an arrest, so every such alarm is false."""
    n = Counter(
        (is_af, bool(alarm_spans(result, {"af"})))
        for result, is_af in records
        if result.duration_s >= _SHORTEST_AF_STRIP_S
    )
    arrests = sum(bool(alarm_spans(result, {"asystole", "vf"})) for result, _ in records)
    return {
        "records": len(records),
        "af_se": percent(n[True, True], n[True, False]),
        "af_sp": percent(n[False, False], n[False, True]),
        "false_arrest": percent(arrests, len(records) - arrests),
    }
