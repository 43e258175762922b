"""Twelve leads in the formats of hospitals' electrocardiographs. Each holds the same patient."""

import base64

import numpy as np
from pydicom import Dataset
from pydicom.uid import ExplicitVRLittleEndian, TwelveLeadECGWaveformStorage, generate_uid

NAMES = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
UV = 5  # a count


def _counts(mv):
    return np.round(np.asarray(mv) * 1000 / UV).astype("<i2")


def aecg(mv, rate_hz):
    def sequences(rows):
        time = (
            '<code code="TIME_ABSOLUTE"/><value><head value="20240305101500.000"/>'
            f'<increment value="{1000 / rate_hz}" unit="ms"/></value>'
        )
        leads = (
            f'<code code="MDC_ECG_LEAD_{name.upper()}"/><value><origin value="-0.05" unit="mV"/>'
            f'<scale value="{UV}" unit="uV"/><digits>{" ".join(map(str, row + 10))}</digits></value>'
            for name, row in zip(NAMES, rows, strict=True)
        )
        each = "".join(f"<component><sequence>{text}</sequence></component>" for text in (time, *leads))
        return f"<component><sequenceSet>{each}</sequenceSet></component>"

    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3">'
        "<componentOf><trialSubject>"
        '<id root="1" extension="A-77"/><subjectDemographicPerson>'
        "<name><given>Zoë</given><family>Lima</family>"
        '</name><administrativeGenderCode code="F"/><birthTime value="19510302"/></subjectDemographicPerson>'
        f'</trialSubject></componentOf><component><series><code code="RHYTHM"/>{sequences(_counts(mv))}'
        f'<derivation><derivedSeries><code code="REPRESENTATIVE_BEAT"/>{sequences(_counts(mv)[:, :99])}'
        "</derivedSeries></derivation></series></component></AnnotatedECG>"
    )


def muse(mv, rate_hz):
    def waveform(kind, rows):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(row)}</LeadSampleCountTotal><LeadID>{name}</LeadID>"
            f"<LeadAmplitudeUnitsPerBit>{UV},00</LeadAmplitudeUnitsPerBit>"
            "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<WaveFormData>\n{base64.encodebytes(row.tobytes()).decode()}</WaveFormData></LeadData>"
            for name, row in zip(NAMES, rows, strict=True)
            if name in ("I", "II") or name[0] == "V"
        )
        rate = f"<SampleBase>{rate_hz // 10}</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        "<RestingECG>"
        "<PatientDemographics><PatientID>A-77</PatientID><DateofBirth>03-02-1951</DateofBirth>"
        "<Gender>FEMALE</Gender><PatientLastName>Lima</PatientLastName>"
        "<PatientFirstName>Zoë</PatientFirstName>"
        "</PatientDemographics><TestDemographics><AcquisitionTime>10:15:00</AcquisitionTime>"
        "<AcquisitionDate>03-05-2024</AcquisitionDate></TestDemographics>"
        f"{waveform('Median', _counts(mv)[:, :99])}{waveform('Rhythm', _counts(mv))}</RestingECG>"
    )


def _xli(counts):
    """Second differences, as high bytes and then low bytes, in 10-bit codes that use no dictionary."""
    wide = counts.astype(np.int64)
    bends = 2 * wide[1:-1] - wide[:-2] - wide[2:]
    stored = np.concatenate([wide[:2], bends[1:] + 64, [64]]).astype(">i2")
    codes = [*stored.view(np.uint8)[::2], *stored.view(np.uint8)[1::2], 1023]
    data = np.packbits([int(bit) for code in codes for bit in f"{code:010b}"]).tobytes()
    return len(data).to_bytes(4, "little") + b"\1\0" + int(bends[0]).to_bytes(2, "little", signed=True) + data


def philips(mv, rate_hz, *, compressed=True):
    rows = _counts(mv)
    if compressed:
        one, two, three, avr, avl, avf = rows[:6].copy()
        rows[2:6] = (
            two - one - three,
            -avr - (one + two) // 2,
            (one - three) // 2 - avl,
            (two + three) // 2 - avf,
        )
    data = b"".join(map(_xli, rows)) if compressed else rows.tobytes()
    return (
        '<?xml version="1.0" encoding="UTF-16"?>\n<restingecgdata xmlns="http://www3.medical.philips.com">'
        '<dataacquisition date="2024-03-05" time="10:15:00"><signalcharacteristics>'
        f"<samplingrate>{rate_hz}</samplingrate><resolution>{UV}</resolution></signalcharacteristics>"
        "</dataacquisition><patient><generalpatientdata><patientid>A-77</patientid>"
        "<name><lastname>Lima</lastname>"
        "<firstname>Zoë</firstname></name><age><dateofbirth>1951-03-02</dateofbirth></age><sex>Female</sex>"
        f"</generalpatientdata></patient>"
        '<waveforms><parsedwaveforms dataencoding="Base64" numberofleads="12" '
        f'compression="{"XLI" if compressed else "Uncompressed"}" leadlabels="{" ".join(NAMES)}" '
        f'durationperchannel="{1000 * rows.shape[1] // rate_hz}">{base64.b64encode(data).decode()}'
        "</parsedwaveforms></waveforms></restingecgdata>"
    )


def _item(**fields):
    item = Dataset()
    item.update(fields)
    return item


def dicom(path, mv, rate_hz, groups=None):
    """`groups` are (leads, samples) that were recorded together; by default all at once."""

    def group(label, leads, samples):
        rows = _counts(mv)[leads, samples]
        channels = [
            _item(
                ChannelSourceSequence=[_item(CodeValue=f"2:{code}", CodeMeaning="Ableitung")],
                ChannelSensitivity=2 * UV / 1000,
                ChannelSensitivityCorrectionFactor=0.5,
                ChannelSensitivityUnitsSequence=[_item(CodeValue="mV")],
            )
            for code in (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)[leads]
        ]
        return _item(
            MultiplexGroupLabel=label,
            MultiplexGroupTimeOffset=1000 * (samples.start or 0) / rate_hz,
            NumberOfWaveformChannels=len(rows),
            NumberOfWaveformSamples=rows.shape[1],
            SamplingFrequency=rate_hz,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=rows.T.tobytes(),
        )

    rhythm = [group("RHYTHM", *each) for each in groups or [(slice(None), slice(None))]]
    file = _item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=TwelveLeadECGWaveformStorage,
        SOPInstanceUID=generate_uid(),
        PatientName="Lima^Zoë",
        PatientID="A-77",
        PatientBirthDate="19510302",
        PatientSex="F",
        AcquisitionDateTime="20240305101500",
        WaveformSequence=[group("MEDIAN BEAT", slice(None), slice(99)), *rhythm],
    )
    file.ensure_file_meta()
    file.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    file.save_as(path, enforce_file_format=True)
    return path
