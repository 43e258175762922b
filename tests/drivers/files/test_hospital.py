import numpy as np
import pytest

from bedside.drivers.files import Patient, open_file
from tests import hospital_files as made
from tests.drivers.reading import ecg, names, refusal, samples_of

MV = np.round(200 * np.random.default_rng(0).uniform(-1, 1, (12, 2)) @ ecg(4)) / 200


def write(form, folder):
    path = folder / "ecg"
    if form == "dicom":
        return made.dicom(path, MV, 250)
    text, encoding = {
        "aecg": (made.aecg(MV, 250), "utf-8-sig"),
        "muse": (made.muse(MV, 250), "latin-1"),
        "muse, saved again": (made.muse(MV, 250), "utf-8"),
        "philips": (made.philips(MV, 250), "utf-16"),
        "philips, uncompressed": (made.philips(MV, 250, compressed=False), "utf-8"),
    }[form]
    path.write_text(text, encoding)
    return path


@pytest.mark.parametrize(
    "form", ["dicom", "aecg", "muse", "muse, saved again", "philips", "philips, uncompressed"]
)
def test_the_rhythm_and_the_patient(form, tmp_path):
    source = open_file(path := write(form, tmp_path), most_leads=16)
    leads = [0, 1, *range(6, 12)] if "muse" in form else list(range(12))
    assert (source.info.rate_hz, names(source.info)) == (250, [made.NAMES[i] for i in leads])
    np.testing.assert_allclose(samples_of(source), MV[leads], atol=1e-9)
    contents = source.recording.contents
    assert contents.patient == Patient("Zoë Lima", "A-77", "1951-03-02", "female", 73)
    assert contents.taken == "2024-03-05 10:15:00"
    path.write_bytes(path.read_bytes()[:-3000])
    assert "truncated" in refusal(path)


def test_leads_taken_three_at_a_time_keep_their_times(tmp_path):
    groups = [(slice(3 * i, 3 * i + 3), slice(250 * i, 250 * i + 250)) for i in range(4)]
    path = made.dicom(tmp_path / "a.dcm", MV, 250, [*groups, (slice(1, 2), slice(None))])
    expected = np.full(MV.shape, np.nan)
    for place in (*groups, 1):
        expected[place] = MV[place]
    np.testing.assert_allclose(samples_of(open_file(path, most_leads=12)), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><RestingECG>&b;</RestingECG>', "entities"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]><RestingECG>&b;</RestingECG>', "entities"),
        ("<RestingECG><Diagnosis/></RestingECG>", "no rhythm waveform"),
        (made.muse(MV, 250).replace("5,00", ""), "no scale of I"),
        (made.philips(MV, 250).replace("XLI", "Huffman"), "Huffman compression"),
        ("<CardiologyXML><a/></CardiologyXML>", "GE CardioSoft"),
        ("<?xml version='1.0'?><notes/>", "<notes>"),
    ],
    ids=range(7),
)
def test_refusals(text, words, tmp_path):
    (tmp_path / "a.xml").write_text(text, "utf-8")
    assert words in refusal(tmp_path / "a.xml")
