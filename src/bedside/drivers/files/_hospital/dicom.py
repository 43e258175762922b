"""DICOM waveforms, read by pydicom."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bedside.drivers.files._arrays import ArrayRecording, Track, longest_of_each
from bedside.drivers.files._patient import Patient, compact_moment
from bedside.drivers.files._recording import check_size, reading, truncated
from bedside.errors import BedsideError

# The numbers that SCP-ECG and ISO/IEEE 11073 both give the leads.
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF"} | {2 + n: f"V{n}" for n in range(1, 7)}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")
_AVERAGED = re.compile(r"median|average|representative", re.IGNORECASE)
_IN_A_YEAR = {"Y": 1, "M": 12, "W": 52, "D": 365}


def open_dicom(path: Path) -> ArrayRecording:
    check_size(path)
    with reading(path, "DICOM"), warnings.catch_warnings(action="ignore"):
        import pydicom

        file = pydicom.dcmread(path, force=True)
        if not (groups := list(file.get("WaveformSequence", ()))):
            if "PixelData" not in file and "EncapsulatedDocument" not in file:
                raise ValueError("it holds no waveform")
            raise BedsideError(
                f"{path}: this DICOM file holds a picture or a PDF; export the ECG as a waveform"
            )
        rhythm = [group for group in groups if not _AVERAGED.search(group.get("MultiplexGroupLabel") or "")]
        tracks = [track for group in rhythm or groups for track in _tracks(path, file, groups.index(group))]
        dates = (
            f"{file.get(f'{kind}Date') or ''}{file.get(f'{kind}Time') or ''}" for kind in ("Content", "Study")
        )
        taken = next(
            filter(None, map(compact_moment, (str(file.get("AcquisitionDateTime") or ""), *dates))), ""
        )
        return ArrayRecording(path, longest_of_each(tracks), patient=_patient(file, taken), taken=taken)


def _tracks(path: Path, file: Any, index: int) -> list[Track]:
    from pydicom.waveforms.numpy_handler import multiplex_array

    group = file.WaveformSequence[index]
    size = group.NumberOfWaveformSamples * group.NumberOfWaveformChannels * group.WaveformBitsAllocated // 8
    if len(group.get("WaveformData") or b"") < size:
        raise truncated(path, "it ends within its waveform")
    counts = multiplex_array(file, index, as_raw=True)
    padding = group.get("WaveformPaddingValue")
    invalid = (
        counts == np.frombuffer(padding, counts.dtype, 1)[0]
        if isinstance(padding, bytes) and padding
        else False
    )
    if file.original_encoding[1] is False:  # pydicom takes every waveform as little-endian
        counts = counts.byteswap()
    rows = np.where(invalid, np.nan, counts).T
    start_s = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
    tracks: list[Track] = []
    for place, (channel, row) in enumerate(zip(group.ChannelDefinitionSequence, rows, strict=True)):
        scale = float(channel.get("ChannelSensitivity") or 1) * float(
            channel.get("ChannelSensitivityCorrectionFactor") or 1
        )
        units = channel.get("ChannelSensitivityUnitsSequence")
        unit = str(units[0].CodeValue) if units and channel.get("ChannelSensitivity") else "counts"
        zero = -float(channel.get("ChannelBaseline") or 0) / scale
        name = _name(channel) or f"signal {place}"
        name += f" {place}" * any(track.name == name for track in tracks)
        tracks.append(Track(name, row, float(group.SamplingFrequency), unit, 1 / scale, zero, start_s))
    return tracks


def _name(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    code = _LEAD_CODE.fullmatch(source.get("CodeValue") or "")
    return str(
        (code and _LEADS.get(int(code[1]))) or source.get("CodeMeaning") or channel.get("ChannelLabel") or ""
    )


def _patient(file: Any, taken: str) -> Patient:
    family, *given = str(file.get("PatientName") or "").partition("=")[0].split("^")
    age = re.fullmatch(r"(\d+)([YMWD])", str(file.get("PatientAge") or ""))
    return Patient.of(
        " ".join([*given[:2], family]),
        str(file.get("PatientID") or ""),
        compact_moment(str(file.get("PatientBirthDate") or ""))[:10],
        str(file.get("PatientSex") or ""),
        int(age[1]) / _IN_A_YEAR[age[2]] if age else "",
        taken,
    )
