"""Scores the lethal alarms."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.scoring.matching import Figures, alarm_spans, percent, within
from bedside.appliance.offline.scoring.truth import rhythm_spans
from bedside.drivers.annotations import Mark
from bedside.drivers.source import Samples

_LETHAL = ("asystole", "vf", "vt", "extreme_brady", "extreme_tachy")
_LAST_S = 16
_MISS_COSTS = 5  # false alarms
_EPISODE_S = 10  # the shortest that counts, the time allowed to catch it, and the margin round it
_COARSE_MV = 0.2
_ONSET_S = 5  # of an episode; an asystole alarm within it tells of the seconds before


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


def is_coarse(mv: Samples, rate_hz: float, t: float) -> bool:
    """Whether some lead swings by over 0.2 mV, at 2 to 10 Hz, in most of the four seconds before `t`."""
    second, stop = round(rate_hz), round(t * rate_hz)
    band = signal.butter(2, (2, 10), "band", fs=rate_hz, output="sos")
    waves = signal.sosfiltfilt(band, np.nan_to_num(mv[:, stop - 4 * second : stop]))
    return bool(np.median(np.ptp(waves.reshape(len(mv), 4, second), axis=2), axis=1).max() > _COARSE_MV)


def score_vf(records: Sequence[tuple[Result, list[Mark], Callable[[float], bool]]]) -> Figures:
    """Each record comes with a test of whether its waves were coarse at a time."""
    delays_s: list[float] = []
    held: Counter[bool] = Counter()
    called_asystole = 0
    false_alarms, false_s, other_s = 0, 0, 0.0
    for result, marks, coarse_at in records:
        sounding = alarm_spans(result, ("vf", "vt"))
        for start, stop in rhythm_spans(marks, result.duration_s, "(VF"):
            if stop - start >= _EPISODE_S:
                delays_s.append(
                    min((on - start for on, off in sounding if on <= stop and off >= start), default=math.inf)
                )
                held.update(within(t, sounding) for t in np.arange(start + _EPISODE_S, stop).tolist())
                asystoles = alarm_spans(result, ("asystole",))
                called_asystole += any(start + _ONSET_S < on < stop and coarse_at(on) for on, _ in asystoles)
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
        "held": percent(held[True], held[False]),
        "called_asystole": percent(called_asystole, len(delays_s) - called_asystole),
        "false_vf_per_h": 3600 * false_alarms / other_s if other_s else math.nan,
        "false_vf_time": percent(false_s, other_s - false_s),
    }
