"""From leads to the numbers at the head of an ECG."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import astuple, replace

from bedside.appliance.analysis.qt.correction import corrected_ms
from bedside.appliance.events import QtcFormula, Waves
from bedside.appliance.offline.diagnostic_ecg._beats import waves_of
from bedside.appliance.offline.diagnostic_ecg._cleaning import cleaned
from bedside.appliance.offline.diagnostic_ecg._leads import (
    LIMBS,
    STANDARD_LEADS,
    Lead,
    clearness,
    complete,
    takes,
)
from bedside.appliance.offline.diagnostic_ecg._measurements import Average, Marks, Measurements, Rhythm
from bedside.appliance.offline.diagnostic_ecg._st import levels_mv
from bedside.appliance.offline.diagnostic_ecg._take import Take, examined
from bedside.appliance.options import Mains
from bedside.drivers.source import MAX_RATE_HZ, MIN_RECORDED_RATE_HZ
from bedside.errors import BedsideError

MOST_LEADS, LONGEST_S = 16, 60.0
_AGREEING = 0.4  # of the leads must be in takes that show a wave
_CLEAR_AXIS = 0.1  # net QRS area as a share of the whole; below it, up and down cancel and there is no axis
_I_AND_II = np.array([(1.0, 0.0), (0.5, math.sqrt(3) / 2)])  # at 0° and 60°


def measure(
    leads: Iterable[Lead],
    *,
    qtc_formula: QtcFormula = "fridericia",
    mains: Mains = "auto",
    each_beat: bool = True,
) -> Measurements:
    """Measure raw leads. The intervals are those of all the leads together; of several takes, the median.

    `each_beat` marks every beat in every lead too, which takes most of the time and changes no figure.
    """
    leads = complete(leads)
    _check(leads)
    beats: dict[str, tuple[Waves, ...]] = {}
    parts: list[Take] = []
    for take in takes(cleaned(lead, mains) for lead in leads if len(lead.samples_mv)):
        parts.append(examined(take))
        beats |= {lead.name: waves_of(lead, parts[-1].beats) for lead in take if each_beat}
    every_s = [s for part in parts for s in part.beats.intervals_s + part.beats.silences_s]
    usual_s = [s for part in parts for s in part.beats.usual_s]
    averages = {name: average for part in parts for name, average in part.averages.items()}
    found = Measurements(
        hr=round(60 / statistics.mean(every_s)) if every_s else None,
        rr_ms=round(1000 * statistics.mean(usual_s)) if usual_s else None,
        qtc_formula=qtc_formula,
        beats={lead.name: beats.get(lead.name, ()) for lead in leads},
        averages={lead.name: averages[lead.name] for lead in leads if lead.name in averages},
        rhythm=min(parts, key=_rank).rhythm if parts else Rhythm(),
        duration_s=max((lead.duration_s for lead in leads), default=0.0),
    )
    marks = [average.marks for average in averages.values()]
    pr_ms, qrs_ms = (_median([_intervals(each)[which] for each in marks]) for which in (0, 1))
    found = replace(found, pr_ms=None if found.rhythm.kind in ("af", "flutter") else pr_ms, qrs_ms=qrs_ms)
    if timed := [(part.qt_uncertainty_ms, part) for part in parts if part.qt_uncertainty_ms is not None]:
        uncertainty_ms, surest = min(timed, key=lambda each: each[0])
        qt_ms = _intervals(next(iter(surest.averages.values())).marks)[2]
        found = replace(found, qt_ms=qt_ms, qt_uncertainty_ms=round(uncertainty_ms))
    return _with_what_follows(found)


def _rank(take: Take) -> tuple[bool, int]:
    """Fibrillation in any take is told; otherwise the clearest lead decides the rhythm."""
    return take.rhythm.kind != "vf", min(map(clearness, take.averages), default=len(STANDARD_LEADS) + 2)


def corrected(measurements: Measurements, lead_name: str, marks: Marks) -> Measurements:
    """With a person's marks on one lead's averaged beat, which hold for its take and give the intervals."""
    if (average := measurements.averages.get(lead_name)) is None:
        raise BedsideError(f"{lead_name!r:.40} has no averaged beat; choose another lead")
    given = [t for t in astuple(marks) if t is not None]
    in_order = all(a <= b for a, b in pairwise([0, *given, len(average.samples_mv) / average.rate_hz]))
    if not in_order or 0 in _intervals(marks):
        raise BedsideError(
            "the marks must lie on the beat in this order: P onset, P end, QRS onset, QRS end, T end"
        )
    averages = {
        name: replace(each, marks=marks) if each.take == average.take else each
        for name, each in measurements.averages.items()
    }
    pr_ms, qrs_ms, qt_ms = _intervals(marks)
    changed = replace(measurements, averages=averages, pr_ms=pr_ms, qrs_ms=qrs_ms, qt_ms=qt_ms)
    return _with_what_follows(replace(changed, qt_uncertainty_ms=None, corrected=True))


def _check(leads: Sequence[Lead]) -> None:
    if sum(not lead.derived for lead in leads) > MOST_LEADS:
        raise BedsideError(f"at most {MOST_LEADS} leads are measured at once; choose fewer")
    for lead in leads:
        if not MIN_RECORDED_RATE_HZ <= lead.rate_hz <= MAX_RATE_HZ:
            raise BedsideError(
                f"a rate of {lead.rate_hz:g} Hz is outside {MIN_RECORDED_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
            )
        if len(lead.samples_mv) > math.ceil(LONGEST_S * lead.rate_hz):
            raise BedsideError(f"at most {LONGEST_S:g} s are measured at once; choose a shorter stretch")


def _intervals(marks: Marks) -> list[int | None]:
    """PR, QRS and QT in ms."""
    pairs = ((marks.p_on, marks.qrs_on), (marks.qrs_on, marks.qrs_off), (marks.qrs_on, marks.t_off))
    return [None if start is None or stop is None else round(1000 * (stop - start)) for start, stop in pairs]


def _median(values_ms: list[int | None]) -> int | None:
    known = [ms for ms in values_ms if ms is not None]
    return round(statistics.median(known)) if known and len(known) >= _AGREEING * len(values_ms) else None


def _with_what_follows(found: Measurements) -> Measurements:
    """QTc, the axis and the ST levels."""
    rr_s = found.rr_ms and found.rr_ms / 1000
    levels = {name: levels_mv(found.averages.get(name), rr_s) for name in found.beats}
    return replace(
        found,
        qtc_ms=round(corrected_ms(found.qt_ms, rr_s, found.qtc_formula)) if found.qt_ms and rr_s else None,
        axis_deg=_axis(found.averages),
        j_mv={name: j for name, (j, _) in levels.items()},
        st_mv={name: st for name, (_, st) in levels.items()},
    )


def _axis(averages: Mapping[str, Average]) -> int | None:
    """The direction that best explains the QRS areas of the limb leads, which need not be of one take."""
    directions, areas, sizes = [], [], []
    for name, average in averages.items():
        on, off = average.marks.qrs_on, average.marks.qrs_off
        if name in LIMBS and on is not None and off is not None:
            qrs = average.between(on, off)
            directions.append(LIMBS[name] @ _I_AND_II)
            areas.append(qrs.sum())
            sizes.append(np.abs(qrs).sum())
    if len(areas) < 2:
        return None
    x, y = np.linalg.lstsq(np.array(directions), np.array(areas))[0]
    return round(math.degrees(math.atan2(y, x))) if math.hypot(x, y) > _CLEAR_AXIS * max(sizes) else None
