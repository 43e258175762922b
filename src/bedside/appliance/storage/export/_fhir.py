"""Vitals as a FHIR R4 Bundle of Observations, written one at a time."""

import json
import math
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from bedside.appliance.storage.recording import Recording
from bedside.errors import BedsideError

_LOINC, _MDC, _UCUM = "http://loinc.org", "urn:iso:std:iso:11073:10101", "http://unitsofmeasure.org"
_HL7 = "http://terminology.hl7.org/CodeSystem/"
_QTC_LOINC = {"bazett": "76635-2", "fridericia": "76634-5"}


@dataclass(frozen=True)
class _Quantity:
    field: str
    text: str
    category: str
    unit: str
    loinc: tuple[str, ...]
    mdc: str


def write_fhir(path: Path, recording: Recording, every_s: int) -> None:
    """The values at every `every_s` seconds. One that was never measured is left out, except heart rate."""
    with path.open("w") as file:
        file.write('{"resourceType":"Bundle","type":"collection","entry":[')
        separator = "\n"
        for entry in _entries(recording, every_s):
            file.write(separator + json.dumps(entry, separators=(",", ":")))
            separator = ",\n"
        if separator == "\n":
            raise BedsideError("that range holds no vitals, which come once a second; choose a longer one")
        file.write("\n]}\n")


def _entries(recording: Recording, every_s: int) -> Iterator[dict[str, object]]:
    formula, start = recording.qtc_formula, recording.start.astimezone()
    qtc_loinc = ("8636-3", *filter(None, [_QTC_LOINC.get(formula)]))
    known = (
        _Quantity("hr", "Heart rate", "vital-signs", "/min", ("8867-4",), "147842"),
        _Quantity("temp_c", "Body temperature", "vital-signs", "Cel", ("8310-5",), "150364"),
        _Quantity("qt_ms", "QT interval", "procedure", "ms", ("8634-8",), "147232"),
        _Quantity("qtc_ms", f"QTc ({formula.title()})", "procedure", "ms", qtc_loinc, "147236"),
        _Quantity("pvc_per_min", "PVCs in the last minute", "procedure", "/min", (), "148065"),
    )
    measured = {"hr"} | {
        q.field for v in recording.vitals() for q in known if getattr(v, q.field) is not None
    }
    place = f"bed {recording.bed}" + (f", {recording.ward}" if recording.ward else "")
    who = recording.identity
    subject: dict[str, object] = {
        "type": "Patient",
        "display": who.name or f"Patient {recording.patient} of {place}",
    }
    subject |= {"identifier": {"value": who.number}} if who.number else {}
    stay = {"encounter": {"type": "Encounter", "identifier": {"value": recording.stay}}}
    test_data = {"meta": {"security": [{"system": _HL7 + "v3-ActReason", "code": "HTEST"}]}}
    due_s = -math.inf
    for vitals in recording.vitals():
        if vitals.t < due_s:
            continue
        due_s = vitals.t + every_s - 0.5
        when = (start + timedelta(seconds=vitals.t)).isoformat(timespec="milliseconds")
        for quantity in (quantity for quantity in known if quantity.field in measured):
            observation = {
                "resourceType": "Observation",
                **(test_data if recording.info.demo else {}),
                "status": "final",
                "subject": subject,
                **(stay if recording.stay else {}),
                "effectiveDateTime": when,
                **_measurement(quantity, getattr(vitals, quantity.field)),
            }
            yield {"fullUrl": uuid.uuid4().urn, "resource": observation}


def _measurement(quantity: _Quantity, value: float | None) -> dict[str, object]:
    codes = [*((_LOINC, code) for code in quantity.loinc), (_MDC, quantity.mdc)]
    what: dict[str, object] = {
        "category": [{"coding": [{"system": _HL7 + "observation-category", "code": quantity.category}]}],
        "code": {
            "coding": [{"system": system, "code": code} for system, code in codes],
            "text": quantity.text,
        },
    }
    if value is None:
        return what | {
            "dataAbsentReason": {"coding": [{"system": _HL7 + "data-absent-reason", "code": "unknown"}]}
        }
    unit = {"unit": quantity.unit, "system": _UCUM, "code": quantity.unit}
    return what | {"valueQuantity": {"value": round(value, 2), **unit}}
