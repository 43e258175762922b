"""One set of marks for all the leads of a take, from the monitor's network."""

from dataclasses import dataclass

import numpy as np

from bedside.appliance.analysis.beats.delineator import place_marks
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network
from bedside.appliance.analysis.qt.combine import combine_leads
from bedside.appliance.offline.diagnostic_ecg._averages import UsualBeats
from bedside.appliance.offline.diagnostic_ecg._leads import STANDARD_LEADS, clearness
from bedside.appliance.offline.diagnostic_ecg._measurements import Marks

# A wave begins where it first shows in any lead. The quartile stands for that, and no one lead can spoil it.
_EARLY, _LATE = 0.25, 0.75
_ENOUGH_STANDARD = 4  # with so many of the twelve, further leads have no say
_FLATTEST_T_MV = 0.05


@dataclass(frozen=True)
class Marked:
    marks: Marks  # P is marked at its likeliest place, whether or not there is one
    p_share: float  # of the leads that show a P wave
    qt_uncertainty_ms: float | None


def marks_of(usual: UsualBeats, rr_s: float) -> Marked | None:
    """None if no QRS can be marked."""
    rows = [row for row, name in enumerate(usual.names) if name in STANDARD_LEADS]
    rows = rows if len(rows) >= _ENOUGH_STANDARD else list(range(len(usual.names)))
    mv = usual.averages_mv[sorted(rows, key=lambda row: clearness(usual.names[row]))]
    shown = mv.astype(np.float32)
    others = np.array([np.delete(shown, row, axis=0) for row in range(len(shown))])
    answer = place_marks(Network("waves", waves.forward, WEIGHTS), shown, shown, [rr_s] * len(mv), others)
    at = dict(zip(waves.MARKS, answer.places().T.astype(np.float64) / RATE_HZ, strict=True))
    qrs_on, qrs_off = float(np.quantile(at["qrs_on"], _EARLY)), float(np.quantile(at["qrs_off"], _LATE))
    if not qrs_on < qrs_off:
        return None
    has_p = answer.p_scores > 0
    voters = has_p if has_p.any() else ~has_p
    p_on = min(float(np.quantile(at["p_on"][voters], _EARLY)), qrs_on - 0.02)
    p_off = min(max(float(np.quantile(at["p_off"][voters], _LATE)), p_on), qrs_on)
    t_off = uncertainty_ms = None
    if (qt := combine_leads(mv, rr_s)) and qt.is_reliable:
        end = qrs_on + qt.qt_ms / 1000
        within = qrs_off < end < (waves.LENGTH - 3) / RATE_HZ
        if (
            within
            and np.ptp(mv[:, round(qrs_off * RATE_HZ) : round(end * RATE_HZ) + 1], axis=1).max()
            >= _FLATTEST_T_MV
        ):
            t_off, uncertainty_ms = round(end, 3), qt.uncertainty_ms
    p_on, p_off, qrs_on, qrs_off = (round(max(t, 0.0), 3) for t in (p_on, p_off, qrs_on, qrs_off))
    marks = Marks(p_on, p_off, qrs_on, qrs_off, t_off)
    return Marked(marks, float(has_p.mean()), uncertainty_ms)
