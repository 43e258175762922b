"""Philips' Sierra XML, versions 1.03 and 1.04. The sierraecg package unpacks its XLI compression."""

import base64
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.files._arrays import ArrayRecording, Track
from bedside.drivers.files._hospital.elements import attribute_of, number, text_of
from bedside.drivers.files._patient import Patient, moment
from bedside.drivers.files._recording import truncated
from bedside.errors import BedsideError

_TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
_XLI_HEADER_BYTES = 8
_PADDED_S, _RECORDED_S = 11, 10


def read_philips(path: Path, root: Element) -> ArrayRecording:
    waves, signal = root.find(".//parsedwaveforms"), root.find(".//signalcharacteristics")
    if waves is None or not (waves.text or "").strip():
        raise BedsideError(f"{path}: this Philips file holds no waveform; export it with its waveforms")
    rate_hz = number(waves.get("samplespersecond") or text_of(signal, "samplingrate"), "sampling rate")
    uv = number(waves.get("resolution") or text_of(signal, "signalresolution", "resolution"), "resolution")
    length = round(number(waves.get("durationperchannel", ""), "duration") * rate_hz / 1000)
    count = int(
        waves.get("numberofleads") or text_of(signal, "numberchannelsvalid", "numberchannelsallocated") or 12
    )
    names = (waves.get("leadlabels", "").split() or _TWELVE)[:count]
    leads = _leads(path, waves, names, length)
    if len(leads) < len(names) or min(map(len, leads)) < length:
        raise truncated(path, f"it does not hold {length} samples of {len(names)} leads")
    rows = _without_padding(np.array([lead[:length] for lead in leads[: len(names)]]), rate_hz)
    tracks = [Track(name, row, rate_hz, "uV", 1 / uv) for name, row in zip(names, rows, strict=True)]
    start = " ".join(attribute_of(root, ".//dataacquisition", part) for part in ("date", "time"))
    taken, who = moment(start, "%Y-%m-%d %H:%M:%S"), root.find(".//generalpatientdata")
    infant = any(text_of(who, f"age/{unit}") for unit in ("weeks", "days", "hours"))
    months = text_of(who, "age/months")
    patient = Patient.of(
        f"{text_of(who, 'name/firstname')} {text_of(who, 'name/lastname')}",
        text_of(who, "patientid"),
        text_of(who, "age/dateofbirth"),
        text_of(who, "sex"),
        text_of(who, "age/years") or (int(months) / 12 if months.isdecimal() else 0 if infant else ""),
        taken,
    )
    return ArrayRecording(path, tracks, patient=patient, taken=taken)


def _leads(path: Path, waves: Element, names: list[str], length: int) -> list[NDArray[Any]]:
    text, method = waves.text or "", waves.get("compressmethod") or waves.get("compression") or "Uncompressed"
    if waves.get("compressflag", "").casefold() == "false" or method.casefold() in ("uncompressed", "none"):
        plain = waves.get("dataencoding", "").casefold() == "plain"
        counts = np.array(text.split(), np.int32) if plain else np.frombuffer(base64.b64decode(text), "<i2")
        return [counts[i * length : (i + 1) * length] for i in range(len(names))]
    if method.upper() != "XLI":
        raise BedsideError(
            f"{path}: Philips' {method:.20} compression is not read; export it with XLI or none"
        )
    from sierraecg.xli import xli_decode

    data, end = base64.b64decode(text), 0
    for _ in names:  # the decoder trusts these sizes
        end += _XLI_HEADER_BYTES + int.from_bytes(data[end : end + 4], "little")
        if end > len(data):
            raise truncated(path, "it ends within its compressed leads")
    leads = [lead[:length].astype(np.int32) for lead in xli_decode(data[:end], names)]
    if names[:6] == _TWELVE[:6]:  # these four are stored as their difference from what I and II imply
        one, two = leads[:2]
        leads[2] = two - one - leads[2]
        leads[3] = -leads[3] - (one + two) // 2
        leads[4] = (one - leads[2]) // 2 - leads[4]
        leads[5] = (two + leads[2]) // 2 - leads[5]
    return leads


def _without_padding(rows: NDArray[Any], rate_hz: float) -> NDArray[Any]:
    """An eleventh second may hold zeros or a calibration pulse, which would pass for a pause or a beat."""
    end = round(_RECORDED_S * rate_hz)
    if rows.shape[1] == round(_PADDED_S * rate_hz) and np.mean(np.diff(rows[:, end:]) == 0) > 0.95:
        return rows[:, :end]
    return rows
