"""Telling a file's format by its first bytes, or failing that by its name."""

import re
import zipfile
from pathlib import Path

from bedside.drivers.files._acqknowledge import open_acqknowledge
from bedside.drivers.files._edf import EdfRecording
from bedside.drivers.files._excel import open_excel
from bedside.drivers.files._hospital import open_dicom, open_xml
from bedside.drivers.files._matlab import open_matlab, open_numpy
from bedside.drivers.files._recording import Recording, reading
from bedside.drivers.files._sound import SoundRecording
from bedside.drivers.files._text import TextRecording, open_packed
from bedside.drivers.files._text.decoding import encoding_of
from bedside.errors import BedsideError

_SOUND_MARKS = (b"RIFF", b"RIFX", b"RF64", b"fLaC")
_EXPORT = "which is not read; export it as EDF or CSV"
_NO_SAMPLES = "which holds no samples; export the recording as CSV or EDF"
# Each as a pattern of its first bytes, or as the ending of its name.
_NOT_READ: dict[bytes | str, str] = {
    rb".{16}SCPECG": f"SCP-ECG, {_EXPORT}",
    rb"ISHNE1": f"an ISHNE Holter recording, {_EXPORT}",
    rb"@ MFR": f"MFER, {_EXPORT}",
    rb"GDF \d": f"GDF, {_EXPORT}",
    rb"ALIVE\0": f"AliveCor's ATC, {_EXPORT}",
    rb"XDF:": f"Lab Streaming Layer's XDF, {_EXPORT}",
    rb"TDSm": f"LabVIEW's TDMS, {_EXPORT}",
    rb"Brain ?Vision": f"BrainVision, {_EXPORT}",
    rb".{8}\.FIT": f"Garmin's FIT, {_EXPORT}",
    rb"MSH\|": f"an HL7 version 2 message, {_EXPORT}",
    rb"\x89HDF": f"HDF5, {_EXPORT}",
    rb"PAR1": f"Parquet, {_EXPORT}",
    rb"ARROW1": f"Arrow or Feather, {_EXPORT}",
    rb"SQLite format": f"an SQLite database, {_EXPORT}",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\](]": (
        "a Python pickle, which is unsafe to load; save it with numpy.save"
    ),
    rb"\xd0\xcf\x11\xe0": "an old Excel or Word file; save it as CSV or xlsx",
    rb"\x1f\x8b": "compressed; unpack it with gunzip",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "a compressed archive; unpack it",
    rb"%PDF": f"a PDF, {_NO_SAMPLES}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": f"a picture, {_NO_SAMPLES}",
    rb"ID3[\x02-\x04]|OggS|.{4}ftyp": "compressed sound or a video; export the recording as WAV or CSV",
    ".scp": f"SCP-ECG, {_EXPORT}",
    ".mwf": f"MFER, {_EXPORT}",
    ".adicht": "a LabChart document; export it as LabChart text",
    ".fif": f"FIF, {_EXPORT}",
    ".smr": f"Spike2, {_EXPORT}",
    ".atr": "WFDB annotations, which hold no samples; name the record's .hea",
}


def open_by_format(path: Path, *, rate_given: bool) -> Recording:
    with path.open("rb") as file:
        start = file.read(512)
    if not start:
        raise BedsideError(f"{path}: the file is empty; copy or export it again")
    suffix = path.suffix.lower()
    text = start.decode(encoding_of(start), "replace").lstrip()
    is_edf = start.startswith(b"0       ") and not re.search(rb"[\r\n]", start[:256])
    if is_edf or start.startswith(b"\xffBIOSEMI"):
        return EdfRecording(path)
    if start[128:132] == b"DICM":
        return open_dicom(path)
    if re.match(r"<(\?xml|!|[\w:]+(\s+[\w:]+=|>\s*<))", text):
        return open_xml(path)
    if start.startswith(b"\x93NUMPY"):
        return open_numpy(path, rate_given=rate_given)
    if start.startswith(b"PK\x03\x04"):
        return _open_zip(path, rate_given)
    if start.startswith(b"MATLAB ") and b"MAT-file" in start[:30]:
        return open_matlab(path, rate_given=rate_given)
    for mark, what in _NOT_READ.items():
        if mark == suffix or (isinstance(mark, bytes) and re.match(mark, start, re.DOTALL)):
            raise BedsideError(f"{path}: this is {what}")
    if re.match(r'\{\s*"|\[\s*[{\[]', text):
        raise BedsideError(f"{path}: this is JSON, {_EXPORT}")
    if suffix in (".edf", ".bdf"):
        return EdfRecording(path)
    if (start.startswith(_SOUND_MARKS) and suffix != ".dat") or suffix in (".wav", ".flac"):
        return SoundRecording(path)
    if suffix == ".acq":
        return open_acqknowledge(path)
    if suffix == ".mat" and b"\0" in start[:4]:  # version 4 has no mark
        return open_matlab(path, rate_given=rate_given)
    if suffix in (".dcm", ".dicom"):  # the mark may be left out
        return open_dicom(path)
    return open_packed(path) or TextRecording(path, rate_given=rate_given)


def _open_zip(path: Path, rate_given: bool) -> Recording:
    with reading(path, "a zip archive or a workbook"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return open_excel(path, rate_given=rate_given)
    if all(name.endswith(".npy") for name in names):
        return open_numpy(path, rate_given=rate_given)
    if "content.xml" in names or "xl/workbook.bin" in names or "Index/Document.iwa" in names:
        raise BedsideError(
            f"{path}: this is an OpenDocument, Numbers or xlsb spreadsheet; save it as CSV or xlsx"
        )
    raise BedsideError(f"{path}: this is a zip archive; unpack it, and name a recording in it")
