"""From an averaged beat to its ST levels.

A raised or lowered ST segment blurs the end of the QRS, and a J point that moved with it would hide a part
of the change. So the baseline's points are kept for as long as the QRS keeps its shape.
"""

import numpy as np

from bedside.appliance.analysis.beats.averaging import WIDE_QRS_MS, lowest
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets.waves import BEFORE
from bedside.appliance.analysis.st.average import LENGTH, StAverage
from bedside.appliance.analysis.st.points import DISCORDANT, LEVEL_S, after_j_s
from bedside.appliance.events import StBeat, StLead
from bedside.drivers.source import Samples

_FIRST = BEFORE - 56  # a StBeat begins here, with room for the P wave
_AT = np.arange(LENGTH)
_LEVEL = np.arange(round(LEVEL_S * RATE_HZ))
_SHIFTS = np.arange(-15, 16)  # the detector may take another peak of the same QRS
_SAME_QRS = 0.9  # the correlation of its slopes
_QRS_TAIL = 3  # samples before the J point, which a shift of the ST takes with it


def measure(t: float, average: StAverage, baseline: StBeat | None) -> tuple[StBeat, bool]:
    """With whether it has the baseline's QRS."""
    on, off, shift = average.qrs_on, average.qrs_off, 0.0
    found = _shift(baseline, average.leads) if baseline else None
    if baseline and found is not None:
        on, off, shift = _FIRST + baseline.qrs_on_s * RATE_HZ, _FIRST + baseline.j_s * RATE_HZ, found
    st, measured = off + after_j_s(average.rr_s) * RATE_HZ, []
    for lead, mv in average.leads.items():
        pr_mv = np.interp(on + shift - 1 - _LEVEL, _AT, mv).mean()
        st_mv = np.interp(st + shift + _LEVEL - _LEVEL.mean(), _AT, mv).mean() - pr_mv
        samples_mv = np.interp(_AT[_FIRST:] + shift, _AT, mv) - pr_mv
        measured.append(StLead(lead, samples_mv.astype(np.float32), round(float(st_mv), 2) + 0.0))
    on_s, j_s, st_s = ((place - _FIRST) / RATE_HZ for place in (on, off, st))
    return StBeat(t, RATE_HZ, tuple(measured), average.beats, on_s, j_s, st_s), found is not None


def secondary_mv(beat: StBeat) -> dict[int, float]:
    """By lead, the part of the level that a wide QRS explains: it shifts the ST away from itself."""
    if 1000 * (beat.j_s - beat.qrs_on_s) <= WIDE_QRS_MS:
        return {}
    explained = {}
    for each in beat.leads:
        qrs_mv = each.samples_mv[round(beat.qrs_on_s * RATE_HZ) : round(beat.j_s * RATE_HZ)]
        most_mv = -DISCORDANT * qrs_mv.item(np.abs(qrs_mv).argmax())
        explained[each.lead] = round(sorted((0, each.st_mv, most_mv))[1], 2)
    return explained


def _shift(baseline: StBeat, leads: dict[int, Samples]) -> float | None:
    """By how many samples the QRS lies later than the baseline's; None if it has another shape."""
    if not (shared := [each for each in baseline.leads if each.lead in leads]):
        return None
    on, off = round(baseline.qrs_on_s * RATE_HZ), round(baseline.j_s * RATE_HZ)
    qrs = np.arange(on - 2, max(off - _QRS_TAIL, on + 8))
    old = np.diff([each.samples_mv.take(qrs, mode="clip") for each in shared])
    new = np.diff([leads[each.lead].take(_FIRST + qrs + _SHIFTS[:, None], mode="clip") for each in shared])
    fits = np.einsum("lsq,lq->s", new, old) / np.sqrt((new**2).sum(axis=(0, 2)) * (old**2).sum() + 1e-18)
    return _SHIFTS.item(0) + lowest(-fits) if fits.max() >= _SAME_QRS else None
