"""From measurements to findings, and a plain account of what they do and do not cover."""

import msgspec

from bedside.appliance.analysis.st.points import TRUE_HIGHPASS_HZ
from bedside.appliance.offline.diagnostic_ecg._conduction import WIDE_MS, conduction_findings, qt_findings
from bedside.appliance.offline.diagnostic_ecg._finding import Finding, Subject
from bedside.appliance.offline.diagnostic_ecg._leads import STANDARD_LEADS
from bedside.appliance.offline.diagnostic_ecg._measurements import Measurements
from bedside.appliance.offline.diagnostic_ecg._rhythm_findings import (
    beat_findings,
    rate_findings,
    rhythm_statements,
)
from bedside.appliance.offline.diagnostic_ecg._st import st_findings
from bedside.appliance.options import Options

_ADULT_YEARS = 16
_SLOWEST_FOR_ST = 40  # beats a minute; the high-pass bends a slower rhythm
_UNKNOWN, _DEFAULTS = Subject(), Options()


class Interpretation(msgspec.Struct, frozen=True):
    findings: list[Finding]  # the rhythm first, and then the gravest
    notes: list[str]  # what was examined and what was not; always to be shown with the findings


def interpret(
    found: Measurements, subject: Subject = _UNKNOWN, options: Options = _DEFAULTS
) -> Interpretation:
    """A child's limits change with age and are not built in, so a child gets only the rhythm."""
    adult = options.patient == "adult" and (subject.age_years is None or subject.age_years >= _ADULT_YEARS)
    bent = (options.highpass_hz or 0) > TRUE_HIGHPASS_HZ
    paced = bool(found.rhythm.paced_beats) or options.paced
    findings, secondary = list(rhythm_statements(found)), False
    if adult:
        conduction = list(conduction_findings(found, subject, paced=paced))
        secondary = (found.qrs_ms or 0) >= WIDE_MS and all(each.code != "rbbb" for each in conduction)
        st = list(st_findings(found, subject, secondary=secondary))
        findings += [*st, *beat_findings(found), *conduction, *qt_findings(found), *rate_findings(found)]
    else:
        findings += beat_findings(found)

    notes = [_examined(found, adult)]
    if not adult:
        notes.append("No rate, interval or ST level was judged, since the limits are known only for adults.")
    if absent := _absent(found):
        notes.append(f"Could not be measured: {', '.join(absent)}.")
    if secondary:
        notes.append(
            "A wide QRS shifts ST by itself and can hide an infarct; only a shift beyond that is listed."
        )
    if bent:
        notes.append(f"The front end's {options.highpass_hz:g} Hz high-pass bends the ST segment.")
    elif found.averages and (found.hr or _SLOWEST_FOR_ST) < _SLOWEST_FOR_ST:
        notes.append("At so slow a rate, the removal of wander bends the ST segment.")
    notes.append(
        "Q waves, T waves and chamber size were not examined. "
        "This is not a full reading, and it cannot exclude an infarct or other heart disease."
    )
    return Interpretation(findings, notes)


def _examined(found: Measurements, adult: bool) -> str:
    twelve = set(STANDARD_LEADS) <= found.beats.keys()
    leads = "the twelve leads" if twelve else f"only {', '.join(found.beats)}"
    what = "rhythm, rate, PR, QRS, axis, QTc and ST" if adult else "rhythm"
    return f"Examined: {found.duration_s:.0f} s of {leads}, for {what}."


def _absent(found: Measurements) -> list[str]:
    values = {
        "heart rate": found.hr,
        "PR": found.pr_ms,
        "QRS": found.qrs_ms,
        "axis": found.axis_deg,
        "QT and QTc" + " (T end unclear)" * bool(found.qrs_ms): found.qtc_ms,
    }
    no_st = [name for name, mv in found.st_mv.items() if mv is None]
    st = ["ST"] if len(no_st) == len(found.st_mv) else [f"ST in {name}" for name in no_st]
    return [name for name, value in values.items() if value is None] + st
