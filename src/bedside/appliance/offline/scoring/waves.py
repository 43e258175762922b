"""Scores wave marks and QT."""

import math
import statistics
from collections.abc import Sequence

from bedside.appliance.events import Vitals, Waves
from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.scoring.matching import Figures, match, percent
from bedside.appliance.offline.scoring.truth import marked_waves
from bedside.drivers.annotations import Mark

QtPair = tuple[float, float | None]  # a record's labelled QT and its measured one, in ms

_POINTS = ("p_on", "p_off", "qrs_on", "qrs_off", "t_off")
_WRONG_MS = 40  # enough to stop or continue a drug wrongly
_VALUE_LAG_S = 10  # the monitored value shows a beat for about this long


def _qt_ms(waves: Waves | None) -> float | None:
    if waves is None or waves.qrs_on is None or waves.t_off is None:
        return None
    return 1000 * (waves.t_off - waves.qrs_on)


def _mean_size(errors: Sequence[float]) -> float:
    return statistics.fmean(map(abs, errors)) if errors else math.nan


def _qt_pair(true_ms: Sequence[float | None], found_ms: Sequence[float | None]) -> list[QtPair]:
    true, found = ([ms for ms in values if ms is not None] for values in (true_ms, found_ms))
    return [(statistics.median(true), statistics.median(found) if found else None)] if true else []


def score_qt(pairs: Sequence[QtPair]) -> Figures:
    errors = [found - true for true, found in pairs if found is not None]
    wrong = sum(abs(error) > _WRONG_MS for error in errors)
    return {
        "qt_found": percent(len(errors), len(pairs) - len(errors)),
        "qt_mae": _mean_size(errors),
        "qt_bias": statistics.fmean(errors) if errors else math.nan,
        "qt_sd": statistics.pstdev(errors) if errors else math.nan,
        "qt_rms": math.sqrt(_mean_size([error**2 for error in errors])),
        "qt_wrong": percent(wrong, len(errors) - wrong),
    }


def score_waves(records: Sequence[tuple[Result, list[Mark]]]) -> Figures:
    """Each beat's marks, and each record's median QT over its labelled beats."""
    pairs: list[tuple[Waves, Waves | None]] = []
    medians: list[QtPair] = []
    for result, marks in records:
        truth = marked_waves(marks)
        matches = match([waves.t for waves in truth], [beat.t for beat in result.beats])
        own = [
            (true, result.beats[matches[i]].waves if i in matches else None) for i, true in enumerate(truth)
        ]
        pairs += own
        medians += _qt_pair([_qt_ms(t) for t, _ in own], [_qt_ms(f) for t, f in own if _qt_ms(t) is not None])
    figures = {}
    for point in _POINTS:
        asked = [
            (getattr(t, point), getattr(f, point, None)) for t, f in pairs if getattr(t, point) is not None
        ]
        errors = [1000 * (found - true) for true, found in asked if found is not None]
        figures[f"{point}_found"] = percent(len(errors), len(asked) - len(errors))
        figures[f"{point}_mae"] = _mean_size(errors)
    return figures | score_qt(medians)


def shown_while_labelled(result: Result, marks: list[Mark]) -> list[Vitals]:
    """The seconds with a QT value while labelled beats were in the average."""
    seconds = {math.ceil(waves.t) + lag for waves in marked_waves(marks) for lag in range(_VALUE_LAG_S)}
    return [vitals for vitals in result.vitals if vitals.t in seconds and vitals.qt_ms is not None]


def monitored_qt(records: Sequence[tuple[Result, list[Mark]]]) -> list[QtPair]:
    """Each record's labelled QT beside what the monitor showed then."""
    pairs = []
    for result, marks in records:
        shown_ms = [vitals.qt_ms for vitals in shown_while_labelled(result, marks)]
        pairs += _qt_pair([_qt_ms(waves) for waves in marked_waves(marks)], shown_ms)
    return pairs
