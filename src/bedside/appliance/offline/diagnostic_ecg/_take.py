"""Everything that one take shows: its averaged beats with their marks, and its rhythm."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets.waves import BEFORE
from bedside.appliance.offline.diagnostic_ecg import _atria
from bedside.appliance.offline.diagnostic_ecg._averages import FEWEST_BEATS, UsualBeats, usual_beats
from bedside.appliance.offline.diagnostic_ecg._beats import Beats, beats_of
from bedside.appliance.offline.diagnostic_ecg._leads import Lead
from bedside.appliance.offline.diagnostic_ecg._marks import Marked, marks_of
from bedside.appliance.offline.diagnostic_ecg._measurements import IRREGULAR, Average, Rhythm, RhythmKind
from bedside.appliance.offline.diagnostic_ecg._pacing import paced_beats
from bedside.drivers.source import Samples

_P_SHARE, _P_LIKENESS = 0.5, 0.6  # sinus rhythm has nearly 1 of both, and fibrillation little of at least one
# The more that something repeats before each QRS, the more irregular a rhythm must be to be fibrillation.
_LIKENESS, _IRREGULARITY = (0.5, 0.9), (IRREGULAR, 0.075)
_ESCAPE_RR_S = 1.2
_BLOCK_RR_S, _SLOW_QT_S = 1.1, 0.55  # closer beats leave no room to see a lone P wave
_BLOCKED_SHARE = 0.4  # of the beats; in complete block many of the P waves are hidden
_SURE_OF_P_LEADS = 4  # with fewer, the monitor's verdict on AF is the better one
_FEWEST_INTERVALS = 4
_FIBRILLATION_MV = 0.004
_FLUTTER = (0.5, 0.7)  # how well flutter waves repeat: with no P wave, and where one seems to be
_PACED_SHARE, _FEWEST_PACED = 0.2, 3
_WIDE_S = 0.12
_NO_P_RR_S, _NO_FLUTTER_RR_S = 0.43, 0.5  # wide beats closer than this leave no room to see those
_INVERTED_P_MV = -0.03
_EARLY = 0.8  # of the usual interval; breathing changes it more slowly


@dataclass(frozen=True)
class Take:
    beats: Beats
    averages: dict[str, Average]
    rhythm: Rhythm
    qt_uncertainty_ms: float | None = None


def examined(take: Sequence[Lead]) -> Take:
    """`take` is cleaned."""
    beats = beats_of(take)
    longest_s = max([*beats.intervals_s, *beats.silences_s], default=None)
    rhythm = Rhythm(
        "vf" if beats.fibrillating else "undetermined",
        len(beats.labels),
        longest_rr_ms=round(1000 * longest_s) if longest_s else None,
    )
    usual = usual_beats(take, beats.labels)
    if not (usual and (marked := marks_of(usual, statistics.median(beats.usual_s)))):
        return Take(beats, {}, rhythm)
    rhythm = _described(rhythm, take, beats, usual, marked)
    marks = marked.marks
    if rhythm.kind not in ("sinus", "atrial"):
        marks = msgspec.structs.replace(marks, p_on=None, p_off=None)
    onset = round((marks.qrs_on or 0) * RATE_HZ)
    levelled = usual.averages_mv - usual.averages_mv[:, max(onset - 3, 0) : onset + 1].mean(
        axis=1, keepdims=True
    )
    averages = {
        name: Average(tuple(mv.round(4).tolist()), RATE_HZ, count, marks, take[0].take)
        for name, mv, count in zip(usual.names, levelled, usual.counts, strict=True)
    }
    return Take(beats, averages, rhythm, marked.qt_uncertainty_ms)


def _described(
    rhythm: Rhythm, take: Sequence[Lead], beats: Beats, usual: UsualBeats, marked: Marked
) -> Rhythm:
    """Beats are told apart by their shape. Their classes only confirm that an odd one is ventricular."""
    p_on, p_off, qrs_on, qrs_off = (RATE_HZ * t for t in msgspec.structs.astuple(marked.marks)[:4])
    times_s = np.array([beat.t for beat in beats.labels])
    is_usual = np.isin(np.arange(len(times_s)), usual.chosen)
    ventricular = ~is_usual & np.array([beat.label == "V" for beat in beats.labels])
    rr_s = np.diff(times_s)[beats.seen & ~ventricular[1:] & ~ventricular[:-1]]
    irregularity = _irregularity(rr_s)
    onsets_s = times_s + (qrs_on - BEFORE) / RATE_HZ  # the paced beats need not be the usual ones
    onsets_s[usual.chosen] = (usual.starts + qrs_on) / RATE_HZ
    paced = paced_beats(take, onsets_s)
    paced *= paced >= max(_FEWEST_PACED, _PACED_SHARE * len(times_s))
    likeness = _atria.p_likeness(usual, p_on, p_off, qrs_on)
    qrs_s = ((qrs_on - BEFORE) / RATE_HZ, (qrs_off - BEFORE) / RATE_HZ)
    repeats, atrial_rate = _atria.flutter(usual, times_s.tolist(), qrs_s)
    wide = qrs_s[1] - qrs_s[0] >= _WIDE_S
    usual_rr_s = float(np.median(np.diff(times_s)))
    # In a fast rhythm the last T wave lies where P would, and a ventricular one must not pass for sinus.
    is_t = (p_on + p_off) / 2 / RATE_HZ + usual_rr_s < (marked.marks.t_off or 0) or (
        wide and usual_rr_s < _NO_P_RR_S
    )
    has_p = marked.p_share >= _P_SHARE and likeness >= _P_LIKENESS and not is_t

    may_be_vt = wide and usual_rr_s < _NO_FLUTTER_RR_S and (irregularity or 0) < IRREGULAR
    monitors_af = beats.af if len(usual.names) < _SURE_OF_P_LEADS and not paced else None

    kind: RhythmKind = "undetermined"
    if repeats >= _FLUTTER[has_p] and not may_be_vt:
        kind = "flutter"
    elif not paced and _is_blocked(usual, onsets_s, usual_rr_s, marked):
        kind = "blocked"
    elif monitors_af and (irregularity or 0) >= IRREGULAR:
        kind = "af"
    elif has_p:
        kind = "atrial" if _is_inverted(usual, p_on, p_off) else "sinus"
    elif monitors_af is False:
        kind = "undetermined"
    elif irregularity and irregularity >= _needed_irregularity(likeness, rr_s):
        kind = "af"
    elif paced or wide:
        # The ventricles may keep their own time under fibrillation.
        waves_mv = _atria.fibrillation_mv(usual, times_s[~is_usual].tolist(), qrs_on, qrs_off)
        kind = "af" if waves_mv >= _FIBRILLATION_MV else kind
    runs = np.diff(np.flatnonzero(np.diff(np.r_[False, ventricular, False])))[::2]
    return msgspec.structs.replace(
        rhythm,
        kind=kind,
        irregularity=irregularity and round(irregularity, 3),
        atrial_rate=round(atrial_rate) if kind == "flutter" else None,
        paced_beats=paced,
        ventricular_beats=int(ventricular.sum()),
        longest_ventricular_run=int(runs.max(initial=0)),
        early_beats=_early(rr_s) if has_p else 0,
    )


def _is_blocked(usual: UsualBeats, onsets_s: Samples, rr_s: float, marked: Marked) -> bool:
    """Among a few slow beats, P waves that keep their own time can seem by chance to be tied to the QRS."""
    if rr_s < _BLOCK_RR_S:
        return False
    qt_s = marked.marks.t_off - (marked.marks.qrs_on or 0) if marked.marks.t_off else _SLOW_QT_S
    return _atria.blocked_p_waves(usual, onsets_s, qt_s) >= max(FEWEST_BEATS, _BLOCKED_SHARE * len(onsets_s))


def _irregularity(rr_s: Samples) -> float | None:
    """The mean change between intervals, without the largest quarter. A repeating pattern gives 0."""
    if len(rr_s) < _FEWEST_INTERVALS:
        return None
    changes = [np.sort(np.abs(rr_s[lag:] - rr_s[:-lag])) for lag in (1, 2, 3) if len(rr_s) >= 3 * lag]
    return float(min(each[: len(each) - len(each) // 4].mean() for each in changes) / np.median(rr_s))


def _needed_irregularity(likeness: float, rr_s: Samples) -> float:
    """For fibrillation. A slow escape rhythm may waver a little too, and must not be missed."""
    return (
        _IRREGULARITY[1]
        if np.median(rr_s) > _ESCAPE_RR_S
        else float(np.interp(likeness, _LIKENESS, _IRREGULARITY))
    )


def _early(rr_s: Samples) -> int:
    if len(rr_s) < _FEWEST_INTERVALS:
        return 0
    return int(
        (rr_s[1:-1] < _EARLY * np.minimum(np.minimum(rr_s[:-2], rr_s[2:]), np.quantile(rr_s, 0.75))).sum()
    )


def _is_inverted(usual: UsualBeats, p_on: float, p_off: float) -> bool:
    """The sinus node's P wave is upright in II."""
    if "II" not in usual.names:
        return False
    wave = usual.averages_mv[usual.names.index("II"), round(p_on) : round(p_off) + 1]
    wave = wave - np.linspace(wave[0], wave[-1], len(wave))
    return bool(wave.min() < min(_INVERTED_P_MV, -2 * wave.max()))
