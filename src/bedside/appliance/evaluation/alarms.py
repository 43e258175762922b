"""Scores the lethal alarms."""

import math
from collections import Counter
from collections.abc import Sequence

from bedside.appliance.evaluation.matching import Figures, alarm_spans, percent, within
from bedside.appliance.evaluation.truth import rhythm_spans
from bedside.appliance.results import Result
from bedside.drivers.annotations import Mark

_LETHAL = ("asystole", "vf", "vt", "extreme_brady", "extreme_tachy")
_LAST_S = 16
_MISS_COSTS = 5  # false alarms
_EPISODE_S = 10  # the shortest that counts, the time allowed to catch it, and the margin round it


def alarmed_at_end(result: Result) -> bool:
    return any(stop >= result.duration_s - _LAST_S for _, stop in alarm_spans(result, _LETHAL))


def score_alarms(records: Sequence[tuple[Result, bool]]) -> Figures:
    """Records that end as another monitor raised a lethal alarm, each with whether that was true."""
    n = Counter((true, alarmed_at_end(result)) for result, true in records)
    return {
        "records": len(records),
        "true_kept": percent(n[True, True], n[True, False]),
        "false_silenced": percent(n[False, False], n[False, True]),
        "score": percent(n[True, True] + n[False, False], n[False, True] + _MISS_COSTS * n[True, False]),
    }


def score_vf(records: Sequence[tuple[Result, list[Mark]]]) -> Figures:
    delays_s: list[float] = []
    false_alarms, false_s, other_s = 0, 0, 0.0
    for result, marks in records:
        sounding = alarm_spans(result, ("vf", "vt"))
        for start, stop in rhythm_spans(marks, result.duration_s, "(VF"):
            if stop - start >= _EPISODE_S:
                delays_s.append(
                    min((on - start for on, off in sounding if on <= stop and off >= start), default=math.inf)
                )
        ventricular = rhythm_spans(marks, result.duration_s, "(VF", "(VT")
        other_s += result.duration_s - sum(stop - start for start, stop in ventricular)
        for on, off in alarm_spans(result, ("vf",)):
            wrong = [not within(on + i, ventricular, _EPISODE_S) for i in range(math.ceil(off + 0.5 - on))]
            false_alarms += all(wrong)
            false_s += sum(wrong)
    caught, in_time = (sum(delay <= limit for delay in delays_s) for limit in (1e9, _EPISODE_S))
    return {
        "episodes": len(delays_s),
        "caught": percent(caught, len(delays_s) - caught),
        "in_10_s": percent(in_time, len(delays_s) - in_time),
        "false_vf_per_h": 3600 * false_alarms / other_s if other_s else math.nan,
        "false_vf_time": percent(false_s, other_s - false_s),
    }
