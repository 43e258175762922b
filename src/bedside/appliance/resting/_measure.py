"""From leads to the numbers at the head of an ECG."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import msgspec
import numpy as np

from bedside.appliance.analysis.qt.correction import corrected_ms
from bedside.appliance.events import Waves
from bedside.appliance.options import Mains, QtcFormula
from bedside.appliance.resting._averages import averages_of
from bedside.appliance.resting._cleaning import cleaned
from bedside.appliance.resting._leads import LIMBS, Lead, complete, takes
from bedside.appliance.resting._measurements import Average, Marks, Measurements
from bedside.appliance.resting._rhythm import rhythm_of, waves_of
from bedside.drivers.source import MAX_RATE_HZ, MIN_RATE_HZ
from bedside.errors import BedsideError

MOST_LEADS, LONGEST_S = 16, 60.0
_AGREEING = 0.4  # of the leads must show a wave; in fibrillation one or two always seem to have a P
_CLEAR_AXIS = 0.1  # net QRS area as a share of the whole; below it, up and down cancel and there is no axis
_I_AND_II = np.array([(1.0, 0.0), (0.5, math.sqrt(3) / 2)])  # at 0° and 60°


def measure(
    leads: Iterable[Lead], *, qtc_formula: QtcFormula = "fridericia", mains: Mains = "auto"
) -> Measurements:
    """Measure raw leads. Each interval is the median of the leads' averaged beats."""
    leads = complete(leads)
    _check(leads)
    beats: dict[str, tuple[Waves, ...]] = {}
    averages: dict[str, Average] = {}
    every_s: list[float] = []
    usual_s: list[float] = []
    for take in takes(cleaned(lead, mains) for lead in leads if len(lead.samples_mv)):
        rhythm = rhythm_of(take)
        every_s += rhythm.intervals_s + rhythm.silences_s
        usual_s += rhythm.usual_s
        beats |= {lead.name: waves_of(lead, rhythm) for lead in take}
        averages |= averages_of(take, rhythm)
    found = Measurements(
        hr=round(60 / statistics.mean(every_s)) if every_s else None,
        rr_ms=round(1000 * statistics.mean(usual_s)) if usual_s else None,
        axis_deg=_axis(averages),
        qtc_formula=qtc_formula,
        beats={lead.name: beats.get(lead.name, ()) for lead in leads},
        averages={lead.name: averages[lead.name] for lead in leads if lead.name in averages},
    )
    return _with_intervals(found, [average.marks for average in averages.values()])


def corrected(measurements: Measurements, lead_name: str, marks: Marks) -> Measurements:
    """With a person's marks on one lead's averaged beat, from which the intervals then come."""
    if (average := measurements.averages.get(lead_name)) is None:
        raise BedsideError(f"{lead_name!r:.40} has no averaged beat; choose another lead")
    given = [t for t in msgspec.structs.astuple(marks) if t is not None]
    in_order = all(a <= b for a, b in pairwise([0, *given, len(average.samples_mv) / average.rate_hz]))
    if not in_order or 0 in _intervals(marks):
        raise BedsideError(
            "the marks must lie on the beat in this order: P onset, P end, QRS onset, QRS end, T end"
        )
    averages = measurements.averages | {lead_name: msgspec.structs.replace(average, marks=marks)}
    changed = msgspec.structs.replace(
        measurements, averages=averages, axis_deg=_axis(averages), corrected=True
    )
    return _with_intervals(changed, [marks])


def _check(leads: Sequence[Lead]) -> None:
    if sum(not lead.derived for lead in leads) > MOST_LEADS:
        raise BedsideError(f"at most {MOST_LEADS} leads are measured at once; choose fewer")
    for lead in leads:
        if not MIN_RATE_HZ <= lead.rate_hz <= MAX_RATE_HZ:
            raise BedsideError(
                f"a rate of {lead.rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
            )
        if len(lead.samples_mv) > math.ceil(LONGEST_S * lead.rate_hz):
            raise BedsideError(f"at most {LONGEST_S:g} s are measured at once; choose a shorter stretch")


def _intervals(marks: Marks) -> list[int | None]:
    """PR, QRS and QT in ms."""
    pairs = ((marks.p_on, marks.qrs_on), (marks.qrs_on, marks.qrs_off), (marks.qrs_on, marks.t_off))
    return [None if start is None or stop is None else round(1000 * (stop - start)) for start, stop in pairs]


def _with_intervals(found: Measurements, marks: Sequence[Marks]) -> Measurements:
    def median(which: int) -> int | None:
        known = [ms for each in marks if (ms := _intervals(each)[which]) is not None]
        return round(statistics.median(known)) if known and len(known) >= _AGREEING * len(marks) else None

    pr_ms, qrs_ms, qt_ms = map(median, range(3))
    qtc_ms = (
        round(corrected_ms(qt_ms, found.rr_ms / 1000, found.qtc_formula)) if qt_ms and found.rr_ms else None
    )
    return msgspec.structs.replace(found, pr_ms=pr_ms, qrs_ms=qrs_ms, qt_ms=qt_ms, qtc_ms=qtc_ms)


def _axis(averages: Mapping[str, Average]) -> int | None:
    """The direction that best explains the QRS areas of the limb leads, which need not be of one take."""
    directions, areas, sizes = [], [], []
    for name, average in averages.items():
        on, off = average.marks.qrs_on, average.marks.qrs_off
        if name in LIMBS and on is not None and off is not None:
            qrs = np.array(average.samples_mv[round(on * average.rate_hz) : round(off * average.rate_hz) + 1])
            directions.append(LIMBS[name] @ _I_AND_II)
            areas.append(qrs.sum())
            sizes.append(np.abs(qrs).sum())
    if len(areas) < 2:
        return None
    x, y = np.linalg.lstsq(np.array(directions), np.array(areas))[0]
    return round(math.degrees(math.atan2(y, x))) if math.hypot(x, y) > _CLEAR_AXIS * max(sizes) else None
