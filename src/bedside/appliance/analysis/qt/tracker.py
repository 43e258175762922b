"""From each averaged beat and its marks to the QT value, by way of the baseline or a person's correction."""

import math
import statistics
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.qt.average import Average
from bedside.appliance.analysis.qt.combine import UNCLEAR, CombinedQt, may_be_shown
from bedside.appliance.analysis.qt.correction import corrected_ms
from bedside.appliance.analysis.qt.matching import Match, Template, match
from bedside.appliance.analysis.qt.protocol import QtMarks
from bedside.appliance.events import QT_RANGE_MS, QtBeat, QtcFormula, QtLead

UNMATCHED = "shape changed: set T end"

_BASELINE_VALUES = 5  # the first baseline is the median of so many
_BASELINE_STEP_S = 10.0  # and they are this far apart
_NARROWER_MS = 40  # a baseline whose QRS was this much wider would hide a lengthening
_RECENT_VALUES = 6  # the uncertainty is the median of so many, so that a doubtful value does not flicker
_NO_MARKS_MS = 120  # the uncertainty that an average with no marks counts as
_GOOD_MISFIT, _BAD_MISFIT = 0.2, 0.4  # between them, the match gives way to the algorithm's own marks
_ONSET_DRIFT_S = 0.008  # a matched QRS onset stays this near the measured one, for a QRS may widen


@dataclass(frozen=True)
class Measured:
    """An average, and what the QT algorithm made of it."""

    t: float
    average: Average
    row: int  # of the lead that is shown
    marks: QtMarks | None
    rr_s: float  # that QT has adapted to

    def shares_a_lead_with(self, beat: QtBeat) -> bool:
        """Only the default algorithm is known to read more than the lead that is shown."""
        if isinstance(self.marks, CombinedQt):
            return not beat.leads_mv().keys().isdisjoint(self.average.leads)
        return self.average.leads[self.row] == beat.lead


@dataclass(frozen=True)
class Reading:
    beat: QtBeat
    refusal: str | None = None  # with one, the beat's marks are only a guess


class QtTracker:
    """Once there is a baseline, the T end is found by matching that beat, as long as the shape holds.

    So neither a lead that comes and goes nor the algorithm's own scatter makes a change of QTc. A person's
    correction takes the baseline's place in this.
    """

    def __init__(self, formula: QtcFormula) -> None:
        self._formula = formula
        self.baseline: QtBeat | None = None
        self.correction: QtBeat | None = None
        self._first: list[QtBeat] = []
        self._values_for_baseline = _BASELINE_VALUES
        self._uncertainties: deque[float] = deque(maxlen=_RECENT_VALUES)

    def read(self, measured: Measured) -> Reading:
        if self.correction and self.correction.paced == measured.average.paced:
            reading = self._from_correction(self.correction, measured)
        else:
            reading = self._from_algorithm(measured)
        if not (reading.refusal or QT_RANGE_MS[0] <= reading.beat.qt_ms <= QT_RANGE_MS[1]):
            return Reading(reading.beat, "QT out of range")
        return reading

    def offer_baseline(self, value: QtBeat) -> list[QtBeat]:
        """The new baseline, if this value completes one."""
        if value.paced or (self._first and value.t < self._first[-1].t + _BASELINE_STEP_S):
            return []
        if self.baseline and (self.baseline.qrs_ms or 0) < (value.qrs_ms or 0) + _NARROWER_MS:
            self._first = []
            return []
        self._first.append(value)
        if len(self._first) < self._values_for_baseline:
            return []
        middle = sorted(self._first, key=lambda beat: beat.qtc_ms)[len(self._first) // 2]
        self.baseline = replace(middle, t=value.t, baseline=True)
        self._first, self._values_for_baseline = [], _BASELINE_VALUES
        return [self.baseline]

    def forget_baseline(self) -> None:
        self.baseline, self._first, self._values_for_baseline = None, [], 1

    def correct(self, t: float, beat: QtBeat, lead: int, t_off_s: float) -> QtBeat:
        """The baseline's T end is moved to the same point of its wave, so that a true change is kept."""
        self.correction = replace(self._remarked(beat.in_lead(lead), t_off_s), t=t, baseline=False)
        if not self.baseline:
            self.forget_baseline()
        elif not beat.paced:
            found = _find(self.correction, self.baseline.leads_mv(), self.baseline.rr_s or 1, only=lead)
            if found and found.misfit < _BAD_MISFIT:
                self.baseline = self._remarked(self.baseline.in_lead(lead), found.t_off / RATE_HZ)
        return self.correction

    def withdraw_correction(self) -> None:
        """A baseline that the algorithm could not mark by itself goes with it."""
        self.correction, self._first = None, []
        if self.baseline and self.baseline.manual:
            if (t_off_s := self.baseline.automatic_t_off_s) is None:
                self.baseline = None
            else:
                self.baseline = replace(self._remarked(self.baseline, t_off_s), manual=False)

    def _from_correction(self, correction: QtBeat, measured: Measured) -> Reading:
        average, own = measured.average, self._from_algorithm(measured, follow=False)
        beat = replace(own.beat, manual=True, uncertainty_ms=None)
        found = _find(correction, average.by_lead(), average.next_rr_s, only=correction.lead)
        if not found or found.misfit >= _BAD_MISFIT:
            return Reading(beat, UNMATCHED)
        beat = replace(beat, qrs_on_s=_near(found.qrs_on / RATE_HZ, beat.qrs_on_s))
        return Reading(self._remarked(beat, found.t_off / RATE_HZ))

    def _from_algorithm(self, measured: Measured, *, follow: bool = True) -> Reading:
        average, marks = measured.average, measured.marks
        if marks is None:
            self._uncertainties.append(_NO_MARKS_MS)
            guess = QtMarks(average.qrs_on_s, average.qrs_on_s + 0.4 * math.cbrt(measured.rr_s))
            return Reading(replace(self._beat(measured, guess), automatic_t_off_s=None), UNCLEAR)
        if not isinstance(marks, CombinedQt):  # another algorithm's value is shown as it is
            return Reading(self._beat(measured, marks))
        own_ms, shown, trust = marks.uncertainty_ms, QtMarks(marks.qrs_on_s, marks.t_off_s), 0.0
        baseline = self.baseline if follow and not average.paced else None
        if baseline and (found := _find(baseline, average.by_lead(), average.next_rr_s, marks.t_off_s)):
            trust = float(np.interp(found.misfit, (_GOOD_MISFIT, _BAD_MISFIT), (1, 0)))
            on_s = _near(found.qrs_on / RATE_HZ, marks.qrs_on_s) - marks.qrs_on_s
            off_s = found.t_off / RATE_HZ - marks.t_off_s
            shown = QtMarks(marks.qrs_on_s + trust * on_s, marks.t_off_s + trust * off_s)
            # The network is least sure of a long, flat T wave: just where a value is needed most.
            carried_ms = min((baseline.uncertainty_ms or math.inf) * marks.qt_ms / baseline.qt_ms, own_ms)
            own_ms = math.hypot(own_ms + trust * (carried_ms - own_ms), 1000 * trust * off_s)
        self._uncertainties.append(own_ms)
        # A shape that is new has no past to speak for it.
        uncertainty_ms = max(statistics.median(self._uncertainties), (1 - trust) * own_ms)
        beat = replace(self._beat(measured, shown), uncertainty_ms=round(uncertainty_ms))
        if not may_be_shown(beat.qt_ms, uncertainty_ms):
            return Reading(replace(beat, automatic_t_off_s=None), marks.doubt)
        return Reading(beat)

    def _beat(self, measured: Measured, marks: QtMarks) -> QtBeat:
        average, qt_ms = measured.average, 1000 * (marks.t_off_s - marks.qrs_on_s)
        leads = [QtLead(lead, mv.astype(np.float32)) for lead, mv in average.by_lead().items()]
        shown = leads.pop(measured.row)
        return QtBeat(
            measured.t,
            shown.lead,
            RATE_HZ,
            shown.samples_mv,
            average.beats,
            marks.qrs_on_s,
            marks.t_off_s,
            round(qt_ms),
            round(corrected_ms(qt_ms, measured.rr_s, self._formula)),
            other_leads=tuple(leads),
            rr_s=measured.rr_s,
            qrs_ms=round(average.qrs_ms),
            paced=average.paced,
            automatic_t_off_s=marks.t_off_s,
        )

    def _remarked(self, beat: QtBeat, t_off_s: float) -> QtBeat:
        qt_ms = 1000 * (t_off_s - beat.qrs_on_s)
        if beat.rr_s:
            qtc_ms = corrected_ms(qt_ms, beat.rr_s, self._formula)
        else:  # a baseline that an earlier release saved
            qtc_ms = beat.qtc_ms * qt_ms / beat.qt_ms
        marks = {"t_off_s": t_off_s, "qt_ms": round(qt_ms), "qtc_ms": round(qtc_ms)}
        return replace(beat, **marks, uncertainty_ms=None, manual=True)


def _near(matched_s: float, measured_s: float) -> float:
    return min(max(matched_s, measured_s - _ONSET_DRIFT_S), measured_s + _ONSET_DRIFT_S)


def _find(
    known: QtBeat,
    leads_mv: Mapping[int, NDArray[np.floating]],
    next_rr_s: float,
    also_until_s: float = 0,
    only: int | None = None,
) -> Match | None:
    """The known beat's marks in another: by the lead `only` if both have it, or else by all they share."""
    own = known.leads_mv()
    shared = [lead for lead in leads_mv if lead in own]
    if not (shared := [only] if only in shared else shared):
        return None
    qrs_off_s = known.qrs_on_s + (known.qrs_ms or 100) / 1000
    places = (RATE_HZ * s for s in (known.qrs_on_s, qrs_off_s, known.t_off_s, known.rr_s or next_rr_s))
    template = Template(np.array([own[lead] for lead in shared], np.float64), *places)
    mv = np.array([leads_mv[lead] for lead in shared], np.float64)
    return match(template, mv, next_rr_s * RATE_HZ, also_until_s * RATE_HZ)
