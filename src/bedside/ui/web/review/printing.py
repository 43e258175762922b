"""What goes on the printed report."""

from dataclasses import replace

from bedside.appliance.offline.diagnostic_ecg import Measurements, interpret
from bedside.appliance.offline.patients import Patients, RecordingEntry
from bedside.appliance.offline.workstation.tracing import Tracing, self_contained
from bedside.appliance.options import Options
from bedside.ui.report import Details, report_pdf, sheet_seconds
from bedside.ui.text.summary import clock


def of_visit(patients: Patients, filed: RecordingEntry) -> Details:
    visit = patients.visit(filed.visit)
    patient = patients.patient(visit.patient)
    return Details(
        name=patient.name,
        patient_id=patient.number,
        born=patient.born,
        sex=patient.sex,
        taken=filed.taken or f"{visit.date} (the visit's date)",
        history=visit.history,
        interpretation=visit.interpretation,
        diagnosis="\n".join(visit.diagnoses),
        treatment=visit.treatment,
    )


def report(
    tracing: Tracing,
    at_s: float,
    stretch: tuple[float, float],
    found: Measurements,
    details: Details,
    options: Options,
) -> bytes:
    """As much of the measured stretch as fills the sheet, round `at_s`. An alarm's strip is printed whole."""
    from_s, to_s = stretch
    source = tracing.title
    if tracing.alarm_s is None:
        room_s = sheet_seconds(self_contained(tracing.cut(from_s, to_s)))
        from_s = max(min(round(at_s - room_s / 2), to_s - room_s), from_s)
        to_s = min(from_s + room_s, to_s)
    if to_s - from_s < tracing.duration_s:
        source += f", {clock(from_s)} to {clock(to_s)}"
    if (from_s, to_s) != stretch:
        source += f"; measured over {clock(stretch[0])} to {clock(stretch[1])}"
    part = tracing.part(from_s, to_s)
    details = replace(details, taken=part.taken or details.taken, source=source, demo=tracing.demo)
    if part.alarm_s is not None:
        details = replace(details, source="", alarm=tracing.title, alarm_s=part.alarm_s)
    said = interpret(found, details.subject, tracing.judged_with(options))
    leads = self_contained(tracing.cut(from_s, to_s))
    return report_pdf(leads, found, details, mains=options.mains, interpretation=said)
