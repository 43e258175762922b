"""Scores beats, their classes and atrial fibrillation, in the manner of AAMI EC57."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.scoring.matching import Figures, alarm_spans, match, percent, within
from bedside.appliance.offline.scoring.truth import CLASS_OF_SYMBOL, beat_marks, rhythm_spans
from bedside.drivers.annotations import Mark

LEARNING_S = 300.0  # left out at the start of each record, as is labelled flutter
_PREMATURE = "AaJS"  # from above the ventricles


def score_beats(records: Sequence[tuple[Result, list[Mark]]], skip_s: float = LEARNING_S) -> Figures:
    n: Counter[str] = Counter()
    delays_s = []
    for result, marks in records:
        left_out = [(-1, skip_s), *rhythm_spans(marks, result.duration_s, "(VF")]
        truth = beat_marks(marks)
        matches = match([mark.t for mark in truth], [beat.t for beat in result.beats])
        unmatched = sorted(set(range(len(result.beats))) - set(matches.values()))
        pairs = [(mark, result.beats[matches[i]] if i in matches else None) for i, mark in enumerate(truth)]
        for mark, beat in pairs:
            if within(mark.t, left_out):
                continue
            n["found" if beat else "missed"] += 1
            delays_s += [beat.reported_t - beat.t] if beat else []
            called_v = beat is not None and beat.label == "V"
            if CLASS_OF_SYMBOL[mark.symbol] == "V":
                n["v_found" if called_v else "v_missed"] += 1
            elif mark.symbol not in "FQ?":
                n["v_false"] += called_v
            called_s = beat is not None and beat.label == "S"
            if mark.symbol in _PREMATURE:
                n["s_found" if called_s else "s_missed"] += 1
            elif mark.symbol not in "Q?":
                n["s_false"] += called_s
        for beat in (result.beats[i] for i in unmatched if not within(result.beats[i].t, left_out)):
            n["false"] += 1
            n["v_false"] += beat.label == "V"
        true_af, found_af = rhythm_spans(marks, result.duration_s, "(AFIB"), alarm_spans(result, {"af"})
        n.update(
            f"af {within(t + 0.5, true_af)} {within(t + 0.5, found_af)}"
            for t in range(int(result.duration_s))
        )
    return {
        "beats": n["found"] + n["missed"],
        "se": percent(n["found"], n["missed"]),
        "ppv": percent(n["found"], n["false"]),
        "f1": percent(2 * n["found"], n["missed"] + n["false"]),
        "v_se": percent(n["v_found"], n["v_missed"]),
        "v_ppv": percent(n["v_found"], n["v_false"]),
        "s_se": percent(n["s_found"], n["s_missed"]),
        "s_ppv": percent(n["s_found"], n["s_false"]),
        "delay_p95_ms": 1000 * float(np.percentile(delays_s, 95)) if delays_s else math.nan,
        "af_se": percent(n["af True True"], n["af True False"]),
        "af_sp": percent(n["af False False"], n["af False True"]),
    }
