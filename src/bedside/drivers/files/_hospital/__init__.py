"""What hospitals' electrocardiographs export: DICOM waveforms, HL7 aECG, GE MUSE and Philips XML.

Each reader takes the rhythm recording and the patient's details. The machine's own averaged beats,
measurements and statements are left out.
"""

from pathlib import Path

from bedside.drivers.files._arrays import ArrayRecording
from bedside.drivers.files._hospital.aecg import read_aecg
from bedside.drivers.files._hospital.dicom import open_dicom
from bedside.drivers.files._hospital.elements import parse
from bedside.drivers.files._hospital.muse import read_muse
from bedside.drivers.files._hospital.philips import read_philips
from bedside.drivers.files._recording import reading
from bedside.errors import BedsideError

__all__ = ["open_dicom", "open_xml"]

# By the root element, in lower case.
_READERS = {
    "annotatedecg": ("HL7 aECG", read_aecg),
    "restingecg": ("GE MUSE XML", read_muse),
    "restingecgdata": ("Philips XML", read_philips),
}
_NOT_READ = {
    "cardiologyxml": "GE CardioSoft XML",
    "sapphire": "GE Sapphire XML",
    "ecg": "Mortara ELI XML, or another maker's own XML",
    "schilleredi": "Schiller XML",
    "ecgml": "ecgML",
    "clinicaldocument": "an HL7 clinical document",
    "observation": "an HL7 FHIR resource",
    "bundle": "an HL7 FHIR resource",
    "workbook": "an Excel 2003 XML workbook",
    "html": "a web page",
    "svg": "an SVG picture",
}


def open_xml(path: Path) -> ArrayRecording:
    root = parse(path)
    if root.tag not in _READERS:
        form = _NOT_READ.get(root.tag, f"XML of an unknown kind (<{root.tag:.40}>)")
        raise BedsideError(f"{path}: this is {form}, which is not read; export it as HL7 aECG, DICOM or CSV")
    form, read = _READERS[root.tag]
    with reading(path, form):
        return read(path, root)
