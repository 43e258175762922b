"""What is worked out from a recording for someone who reads it."""

import math
from dataclasses import replace

import numpy as np

from bedside.appliance.offline.diagnostic_ecg import (
    STEP_S,
    STRETCH_S,
    WHOLE_S,
    Lead,
    Marks,
    Measurements,
    cleaned,
    corrected,
    measure,
)
from bedside.appliance.offline.hrv import Hrv, hrv_of
from bedside.appliance.offline.patients import Correction
from bedside.appliance.offline.signal_tools.cleaning import METHODS, clean
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.appliance.offline.workstation.tracing import Tracing, self_contained
from bedside.appliance.options import Options
from bedside.drivers.source import Channel, SourceInfo
from bedside.errors import BedsideError

CLEANINGS = {"printed": "As printed", "none": "Unfiltered"} | {
    key: each.label for key, each in METHODS.items()
}
LONGEST_VIEW_S = 150.0
LONGEST_HRV_S = 1800.0

_MARGIN_S = 10.0  # lets filters and slow wavelets settle outside the view


def usual_place(tracing: Tracing, corrections: tuple[Correction, ...]) -> float:
    """Where a recording opens: in the stretch that was last corrected, or else at its alarm."""
    if corrections and tracing.duration_s > WHOLE_S:
        return corrections[-1].start_s + STRETCH_S / 2
    return tracing.alarm_s or 0.0


def measured(tracing: Tracing, from_s: float, to_s: float, options: Options) -> Measurements:
    leads = self_contained(tracing.cut(from_s, to_s))
    return measure(leads, qtc_formula=options.qtc_formula, mains=options.mains)


def with_correction(found: Measurements, start_s: float, corrections: tuple[Correction, ...]) -> Measurements:
    """The last one made on this stretch counts."""
    for each in reversed(corrections):
        if each.start_s == start_s and each.lead in found.averages:
            return corrected(found, each.lead, Marks(**{str(point): t for point, t in each.marks.items()}))
    return found


def viewed(
    tracing: Tracing, from_s: float, to_s: float, names: list[str], cleaning: str, options: Options
) -> tuple[float, list[Lead]]:
    """When they begin, and those leads, cleaned, over at least that stretch."""
    if cleaning not in CLEANINGS:
        raise BedsideError(f"there is no cleaning {cleaning!r:.40}; choose from {', '.join(CLEANINGS)}")
    if not 0 <= from_s < to_s <= from_s + LONGEST_VIEW_S or from_s >= tracing.duration_s:
        raise BedsideError(f"choose a stretch within the recording, of at most {LONGEST_VIEW_S:g} s")
    # Round edges, so that a small pan does not change what the filters see.
    start_s = max(STEP_S * (from_s // STEP_S) - _MARGIN_S, 0.0)
    stop_s = STEP_S * math.ceil(to_s / STEP_S) + _MARGIN_S
    leads = [lead for lead in tracing.cut(start_s, stop_s) if lead.name in names]
    return start_s, [_cleaned(lead, cleaning, options) for lead in leads]


def variability(tracing: Tracing, name: str, at_s: float, options: Options) -> tuple[float, float, Hrv]:
    """Of one lead: all of it, or the longest allowed stretch round `at_s`."""
    from_s = max(min(at_s - LONGEST_HRV_S / 2, tracing.duration_s - LONGEST_HRV_S), 0.0)
    lead = next((each for each in tracing.cut(from_s, from_s + LONGEST_HRV_S) if each.name == name), None)
    if lead is None:
        raise BedsideError("the recording has no such lead; open it again")
    info = SourceInfo(lead.rate_hz, (Channel(name),), duration_s=lead.duration_s)
    return from_s, from_s + lead.duration_s, hrv_of(WholeSignal(info, lead.samples_mv[None]).analyse(options))


def _cleaned(lead: Lead, cleaning: str, options: Options) -> Lead:
    if not np.isfinite(lead.samples_mv).any():
        return lead
    if cleaning == "printed":
        return cleaned(lead, options.mains)
    samples = lead.samples_mv
    if cleaning != "none":
        samples = clean(samples, lead.rate_hz, METHODS[cleaning].cleaning)
    return replace(lead, samples_mv=samples - np.nanmedian(samples))  # an electrode's offset is off the paper
