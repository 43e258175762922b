"""Vitals as a FHIR R4 Bundle of Observations, written one at a time."""

import json
import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import zip_longest
from pathlib import Path

from bedside.appliance.measurements import BloodPressure, Codes, Measurement
from bedside.appliance.storage.recording import Recording, StoredVitals
from bedside.errors import BedsideError

_LOINC, _MDC, _UCUM = "http://loinc.org", "urn:iso:std:iso:11073:10101", "http://unitsofmeasure.org"
_HL7 = "http://terminology.hl7.org/CodeSystem/"
_QTC_LOINC = {"bazett": "76635-2", "fridericia": "76634-5"}
# MDC adds these to the code of a measurement whose lead is unknown.
_LEADS = {
    "I": 1,
    "II": 2,
    **{f"V{n}": n + 2 for n in range(1, 7)},
    "III": 61,
    "AVR": 62,
    "AVL": 63,
    "AVF": 64,
}

_Fields = dict[str, object]


def write_fhir(path: Path, recording: Recording, every_s: int) -> None:
    """The values at every `every_s` seconds, and each reading once."""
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
    start = recording.start.astimezone()
    place = f"bed {recording.bed}" + (f", {recording.ward}" if recording.ward else "")
    who = recording.identity
    subject: dict[str, object] = {
        "type": "Patient",
        "display": who.name or f"Patient {recording.patient} of {place}",
    }
    subject |= {"identifier": {"value": who.number}} if who.number else {}
    stay = {"encounter": {"type": "Encounter", "identifier": {"value": recording.stay}}}
    test_data = {"meta": {"security": [{"system": _HL7 + "v3-ActReason", "code": "HTEST"}]}}
    for t, fields in _observations(recording, every_s):
        observation = {
            "resourceType": "Observation",
            **(test_data if recording.info.demo else {}),
            "status": "final",
            "subject": subject,
            **(stay if recording.stay else {}),
            "effectiveDateTime": (start + timedelta(seconds=t)).isoformat(timespec="milliseconds"),
            **fields,
        }
        yield {"fullUrl": uuid.uuid4().urn, "resource": observation}


def _observations(recording: Recording, every_s: int) -> Iterator[tuple[float, _Fields]]:
    rows, info, due_s = _exported(recording), recording.info, -math.inf
    leads = [info.channels[lead].name for lead in info.leads]
    for vitals in recording.vitals():
        if is_due := vitals.t >= due_s:
            due_s = vitals.t + every_s - 0.5
        for row in rows:
            if isinstance(value := getattr(vitals, row.key), BloodPressure):
                yield value.t, _reading(row, value)
            elif is_due and row.shape != "reading":
                yield from ((vitals.t, fields) for fields in _numbers(row, vitals, leads))


def _exported(recording: Recording) -> list[Measurement]:
    """What was never measured is left out, unless it is the heart rate or a vital sign that was fitted."""
    rows, formula = recording.measurements, recording.qtc_formula
    keys = {row.key for row in rows if not row.always and row.codes.category == "vital-signs"}
    keys |= {"hr"} if recording.info.leads else set()
    keys |= {row.key for vitals in recording.vitals() for row in rows if getattr(vitals, row.key) is not None}
    return [_with_formula(row, formula) if row.key == "qtc_ms" else row for row in rows if row.key in keys]


def _with_formula(row: Measurement, formula: str) -> Measurement:
    loinc = (*row.codes.loinc, *filter(None, [_QTC_LOINC.get(formula)]))
    return replace(row, name=f"{row.name} ({formula.title()})", codes=replace(row.codes, loinc=loinc))


def _numbers(row: Measurement, vitals: StoredVitals, leads: Sequence[str]) -> Iterator[_Fields]:
    for lead, number in zip_longest(row.names(leads), row.numbers(getattr(vitals, row.key))):
        name = f"{row.name}, lead {lead}" if lead else row.name
        codes = replace(row.codes, mdc=row.codes.mdc + _LEADS.get(lead.upper(), 0)) if lead else row.codes
        yield _category(codes) | _code(name, codes) | _value(number, codes)


def _reading(row: Measurement, reading: BloodPressure) -> _Fields:
    parts = [
        _code(part.name, part.codes) | _value(getattr(reading, part.key), part.codes) for part in row.parts
    ]
    return _category(row.codes) | _code(row.name, row.codes) | {"component": parts}


def _category(codes: Codes) -> _Fields:
    return {"category": [{"coding": [{"system": _HL7 + "observation-category", "code": codes.category}]}]}


def _code(text: str, codes: Codes) -> _Fields:
    pairs = [*((_LOINC, code) for code in codes.loinc), (_MDC, str(codes.mdc))]
    return {"code": {"coding": [{"system": system, "code": code} for system, code in pairs], "text": text}}


def _value(number: float | None, codes: Codes) -> _Fields:
    if number is None:
        return {"dataAbsentReason": {"coding": [{"system": _HL7 + "data-absent-reason", "code": "unknown"}]}}
    return {
        "valueQuantity": {"value": round(number, 2), "unit": codes.ucum, "system": _UCUM, "code": codes.ucum}
    }
