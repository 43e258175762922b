"""HL7's annotated ECG, which is also known as FDA XML."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from bedside.drivers.files._arrays import ArrayRecording, Track, longest_of_each
from bedside.drivers.files._hospital.elements import attribute_of, number, text_of
from bedside.drivers.files._patient import Patient, compact_moment
from bedside.drivers.files._timing import roundest
from bedside.drivers.files._units import mv_per, seconds_per
from bedside.errors import BedsideError


def read_aecg(path: Path, root: Element) -> ArrayRecording:
    """The first series that is no representative beat."""
    series = [
        s for s in root.iter("series") if "REPRESENTATIVE" not in attribute_of(s, "code", "code").upper()
    ]
    sets = series[0].findall("component/sequenceset") if series else []
    if not (tracks := longest_of_each([track for each in sets for track in _tracks(each)])):
        raise BedsideError(
            f"{path}: this HL7 aECG file holds no rhythm waveform; export it with its waveforms"
        )
    times = (".//head", "effectivetime/low", "effectivetime/center", "effectivetime")
    starts = (attribute_of(parent, at, "value") for parent in (series[0], root) for at in times)
    taken = next(filter(None, map(compact_moment, starts)), "")
    notes = (f"of its {len(series)} recordings, the first was read",) if len(series) > 1 else ()
    return ArrayRecording(path, tracks, patient=_patient(root, taken), taken=taken, notes=notes)


def _tracks(sequence_set: Element) -> list[Track]:
    sequences = {attribute_of(s, "code", "code"): s for s in sequence_set.findall("component/sequence")}
    time = next((each for code, each in sequences.items() if code.upper().startswith("TIME")), None)
    step_s = _seconds(time, "value/increment")
    head = attribute_of(time, "value/head", "value")
    if clock := re.match(r"\d{8}(\d\d)(\d\d)(\d\d(?:\.\d+)?)", head):
        start_s = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    else:
        start_s = _seconds(time, "value/head") if attribute_of(time, "value/head", "unit") else 0.0
    tracks = []
    for code, sequence in sequences.items():
        if sequence is not time and (digits := text_of(sequence, "value/digits")):
            name = re.sub(r"(?i)^MDC_ECG_LEAD_", "", code)
            unit = attribute_of(sequence, "value/scale", "unit")
            scale = number(attribute_of(sequence, "value/scale", "value"), f"scale of {name}")
            origin = number(attribute_of(sequence, "value/origin", "value") or "0", f"origin of {name}")
            origin *= (mv_per(attribute_of(sequence, "value/origin", "unit") or unit) or 1) / (
                mv_per(unit) or 1
            )
            values = np.array(digits.replace(",", " ").split(), np.float64)
            name = re.sub(r"^AV(?=[RLF]$)", "aV", name)
            tracks.append(
                Track(
                    name,
                    values,
                    roundest(1 / step_s, 2e-4),
                    unit or None,
                    1 / scale,
                    -origin / scale,
                    start_s,
                )
            )
    return tracks


def _seconds(time: Element | None, at: str) -> float:
    unit = attribute_of(time, at, "unit") or "s"
    if (unit_s := seconds_per(unit)) is None:
        raise ValueError(f"its times are in {unit!r:.20}")
    return number(attribute_of(time, at, "value"), "sampling interval") * unit_s


def _patient(root: Element, taken: str) -> Patient:
    subject = root.find(".//trialsubject")
    name = root.find(".//subjectdemographicperson/name")
    return Patient.of(
        "" if name is None else " ".join(name.itertext()),
        attribute_of(subject, "id", "extension") or text_of(subject, ".//patientid"),
        compact_moment(attribute_of(subject, ".//birthtime", "value"))[:10],
        attribute_of(subject, ".//administrativegendercode", "code"),
        taken=taken,
    )
