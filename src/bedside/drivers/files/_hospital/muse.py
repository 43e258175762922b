"""The XML that GE's MUSE system exports. It holds I, II and the chest leads; the others follow from those."""

import base64
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from bedside.drivers.files._arrays import ArrayRecording, Track, longest_of_each
from bedside.drivers.files._hospital.elements import number, text_of
from bedside.drivers.files._patient import Patient, moment
from bedside.drivers.files._recording import truncated
from bedside.errors import BedsideError

_DATES = ("%m-%d-%Y", "%Y-%m-%d")
_IN_A_YEAR = {"years": 1, "months": 12, "weeks": 52, "days": 365, "hours": 8766}


def read_muse(path: Path, root: Element) -> ArrayRecording:
    tracks = []
    for waveform in root.iter("waveform"):
        if text_of(waveform, "waveformtype").casefold() != "median":
            exponent = number(text_of(waveform, "sampleexponent") or "0", "sample exponent")
            rate_hz = number(text_of(waveform, "samplebase"), "sampling rate") * 10**exponent
            tracks += [_track(path, lead, rate_hz) for lead in waveform.iter("leaddata")]
    if not tracks:
        raise BedsideError(
            f"{path}: this GE MUSE file holds no rhythm waveform; export it with its waveforms"
        )
    who, test = root.find("patientdemographics"), root.find("testdemographics")
    start = f"{text_of(test, 'acquisitiondate')} {text_of(test, 'acquisitiontime')}"
    taken = moment(start, *(f"{date} %H:%M:%S" for date in _DATES))
    born, age = text_of(who, "dateofbirth"), text_of(who, "patientage")
    patient = Patient.of(
        f"{text_of(who, 'patientfirstname')} {text_of(who, 'patientlastname')}",
        text_of(who, "patientid"),
        moment(born, *_DATES)[:10] or born,
        text_of(who, "gender"),
        int(age) / _IN_A_YEAR.get(text_of(who, "ageunits").casefold(), 1) if age.isdecimal() else "",
        taken,
    )
    return ArrayRecording(path, longest_of_each(tracks), patient=patient, taken=taken)


def _track(path: Path, lead: Element, rate_hz: float) -> Track:
    name = re.sub(r"^AV(?=[RLF]$)", "aV", text_of(lead, "leadid"))
    size = int(text_of(lead, "leadsamplesize") or 2)
    counts = np.frombuffer(base64.b64decode(text_of(lead, "waveformdata")), f"<i{size}")
    if len(counts) < (stated := int(text_of(lead, "leadsamplecounttotal") or 0)):
        raise truncated(path, f"lead {name} holds {len(counts)} of {stated} samples")
    per_count = number(text_of(lead, "leadamplitudeunitsperbit"), f"scale of {name}")
    start_s = number(text_of(lead, "leadtimeoffset") or "0", f"start of {name}") / 1000
    unit = text_of(lead, "leadamplitudeunits").casefold() or "uV"
    return Track(name, counts, rate_hz, unit, 1 / per_count, start_s=start_s)
