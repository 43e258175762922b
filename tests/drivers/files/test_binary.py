import subprocess
import sys
import tracemalloc
from datetime import date

import edfio
import numpy as np
import pytest
import soundfile
import wfdb

from bedside.drivers.files import (
    FileSource,
    Patient,
    _edf,
    _sound,
    _wfdb,
    ecg_places,
    open_file,
    open_recording,
)
from tests.drivers.reading import ecg, names, read, refusal, samples_of

ECG = ecg()
TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """Short files cross many chunk edges."""
    for module in (_edf, _sound, _wfdb):
        monkeypatch.setattr(module, "CHUNK_SAMPLES", 701)


def record(folder, name="rec", signals=ECG, labels=("II", "V5"), fmt="16", unit="mV", gain=1000):
    n = len(labels)
    wfdb.wrsamp(
        name, 250, [unit] * n, list(labels), p_signal=signals.T, fmt=[fmt] * n,
        adc_gain=[gain] * n, baseline=[0] * n, write_dir=str(folder),
    )  # fmt: skip
    return folder / f"{name}.hea"


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])


@pytest.mark.parametrize("fmt", ["16", "212", "24", "516"])
@pytest.mark.parametrize("name", ["rec.hea", "rec.dat", "rec"])
def test_wfdb_with_invalid_samples(fmt, name, tmp_path):
    signals = ECG.copy()
    signals[0, 100:120] = np.nan
    record(tmp_path, signals=signals, fmt=fmt)
    info, samples = read(tmp_path / name)
    assert (info.rate_hz, names(info), info.duration_s, info.demo) == (250, ["II", "V5"], 8, True)
    np.testing.assert_allclose(samples, signals)


def test_wfdb_in_a_folder_with_an_odd_name(tmp_path):
    record(tmp_path)
    (folder := tmp_path / "a::b [1]?*").mkdir()
    for path in tmp_path.glob("rec.*"):
        path.rename(folder / path.name)
    np.testing.assert_allclose(read(folder / "rec")[1], ECG)


def test_wfdb_without_length_gain_or_names(tmp_path):
    header = record(tmp_path, gain=200)
    header.write_text("rec 2 250\nrec.dat 16\nrec.dat 16 0\n")
    np.testing.assert_allclose(read(header)[1], ECG, atol=0.003)


@pytest.mark.parametrize(
    "first",
    [
        "rec 2 250 2000 2014-05-08 05:05:15",
        "rec.mat 2 250 2000 05-May-2020 09:49:17",
        "\ufeffother 2 250.0 2000 00:00:00 2006",
        "rec 2 250 2000 25:61:00 0/0/0",
        "rec 2 250 10:15:00",
    ],
)
@pytest.mark.parametrize("file", ["rec.dat", "rec.1.dat", "Müller(2).dat"])
def test_wfdb_with_odd_dates_and_names(first, file, tmp_path):
    header = record(tmp_path)
    (tmp_path / "rec.dat").rename(tmp_path / file)
    signals = "".join(f"{file} 16 1000.0(0.0)/mv 16 0 12.0 0 0 {name}\n" for name in ("II", "V5"))
    header.write_text(f"{first}\n{signals}#Age: 61\n#Sex: Female\n", "utf-8")
    info, samples = read(header)
    assert (info.rate_hz, names(info)) == (250, ["II", "V5"])
    np.testing.assert_allclose(samples, ECG)
    patient = open_recording(header).contents.patient
    assert (patient.age_years, patient.sex) == (61, "female")


def test_wfdb_whose_files_were_renamed(tmp_path):
    record(tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("bed 4"))
    np.testing.assert_allclose(read(tmp_path / "bed 4.dat")[1], ECG)


def test_wfdb_header_past_the_limit_or_with_no_readable_rate(tmp_path):
    header = record(tmp_path)
    text = header.read_text()
    header.write_text(text + "# filler\n" * (1 << 19))
    assert "4 MiB" in refusal(header)
    header.write_text(text.replace(" 250 ", " fast "))
    assert "its first line" in refusal(header)


def test_edf_plus_gives_the_patient(tmp_path):
    patient = edfio.Patient(code="77", sex="F", birthdate=date(1951, 3, 2), name="Ana_Lima")
    extras = {"patient": patient, "recording": edfio.Recording(startdate=date(2024, 3, 1))}
    contents = open_recording(edf(tmp_path / "a.edf", **extras)).contents
    assert contents.patient == Patient("Ana Lima", "77", "1951-03-02", "female", 72)
    assert contents.taken == "2024-03-01 00:00:00"


def test_wfdb_micro_sign_is_not_lost(tmp_path):
    header = record(tmp_path, signals=1000 * ECG, unit="uV", gain=1)
    edit(header, b"/uV", "/µV".encode())
    np.testing.assert_allclose(read(header)[1], ECG)


def test_wfdb_first_differences_carry_over_chunks(tmp_path):
    counts = np.round(100 * ECG[0]) + 30
    np.diff(counts, prepend=counts[0]).astype(np.int8).tofile(tmp_path / "d.dat")
    (tmp_path / "d.hea").write_text(f"d 1 250 2000\nd.dat 8 100 8 0 {counts[0]:.0f} 0 0 II\n")
    np.testing.assert_allclose(read(tmp_path / "d")[1][0], counts / 100, atol=1e-9)


def test_wfdb_segments_with_changing_signals_and_units(tmp_path):
    record(tmp_path, "a")
    record(tmp_path, "b", 1000 * ECG[1:], ["V5"], unit="uV", gain=1)
    (tmp_path / "lay.hea").write_text("lay 2 250 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 V5\n")
    (tmp_path / "all.hea").write_text("all/4 2 250 4500\nlay 0\na 2000\n~ 500\nb 2000\n")
    expected = np.hstack([ECG, np.full((2, 500), np.nan), ECG * [[np.nan], [1]]])
    np.testing.assert_allclose(read(tmp_path / "all")[1], expected)


@pytest.mark.parametrize("fmt", ["212", "516"])
def test_wfdb_faults(fmt, tmp_path):
    header = record(tmp_path, fmt=fmt)
    cut(tmp_path / "rec.dat")
    assert "truncated" in refusal(header)
    header.rename(tmp_path / "other.hea")
    assert "rec.hea beside it" in refusal(tmp_path / "rec.dat")
    (tmp_path / "rec.dat").unlink()
    assert "rec.dat is missing" in refusal(tmp_path / "other")
    header.write_text("what is this?\n")
    assert "not a WFDB record" in refusal(header)


def test_three_of_twelve_leads_by_default_and_all_for_a_tool(tmp_path):
    signals = np.arange(12)[:, None] + ECG[0]
    header = record(tmp_path, signals=signals, labels=TWELVE)
    assert names(read(header)[0]) == ["II", "V2", "V5"]
    assert names(read(header, leads=["AVF", "0"])[0]) == ["aVF", "I"]
    assert "at most 3" in refusal(header, leads=TWELVE[:4])
    assert "0 I, 1 II" in refusal(header, leads=["12"])
    recording = open_recording(header)
    np.testing.assert_allclose(
        samples_of(FileSource(recording, ecg_places(recording.contents.signals))), signals
    )


def test_flags_override_a_header(tmp_path):
    info, samples = read(record(tmp_path), rate_hz=500, units="2000/mV")
    assert (info.rate_hz, info.duration_s) == (500, 4)
    np.testing.assert_allclose(samples, ECG / 2)
    assert "not a unit" in refusal(record(tmp_path), units="0/mV")


def edf(path, **extras):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(np.arange(200.0), 25, label="Resp", physical_dimension="mV"),
        signal(np.repeat(ECG[1], 4), 1000, label="PCG"),
        signal(1000 * ECG[0], 250, label="ECG II", physical_dimension="uV"),
        signal(ECG[0], 250, label="EEG Fpz-Cz", physical_dimension="uV"),
    ]
    file(signals, **extras).write(path)
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_edf_with_mixed_rates(name, tmp_path, caplog):
    path = edf(tmp_path / name)
    info, samples = read(path)
    assert (info.rate_hz, names(info), info.leads, info.duration_s) == (
        250,
        ["ECG II", "PCG", "Resp"],
        (0,),
        8,
    )
    np.testing.assert_allclose(samples[:2], ECG, atol=1e-4)
    np.testing.assert_allclose(samples[2, ::10], np.arange(200), atol=0.01)
    assert names(read(path, leads=["ii"])[0]) == ["ECG II"]
    path.write_bytes(path.read_bytes()[:-100])
    np.testing.assert_allclose(read(path)[1][:2], ECG[:, :1750], atol=1e-4)
    assert "7 of its 8 records" in caplog.text
    path.write_bytes(path.read_bytes()[:1400])
    assert "truncated" in refusal(path)
    path.write_bytes(b"0       " + b"?" * 600)
    assert "not EDF" in refusal(path)


def test_discontinuous_edf_has_gaps(tmp_path):
    path = edf(tmp_path / "a.edf", annotations=[])
    edit(path, b"EDF+C", b"EDF+D")
    edit(path, b"+7\x14\x14", b"+9\x14\x14")
    edit(path, b"+6\x14\x14", b"+8\x14\x14")
    info, samples = read(path)
    assert info.duration_s == 10
    np.testing.assert_allclose(samples[0], np.insert(ECG[0], 1500, [np.nan] * 500), atol=1e-4)


def test_wav(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, ECG.T, 250, "FLOAT")
    np.testing.assert_allclose(read(path)[1], ECG, atol=1e-6)
    soundfile.write(path, np.round(1000 * ECG.T).astype(np.int16), 250)
    assert "--units" in refusal(path)
    for units in ("1000/mV", "uV"):
        np.testing.assert_allclose(read(path, units=units)[1], ECG)
    cut(path)
    assert "truncated" in refusal(path, units="uV")


def test_a_sound_card_rate_is_averaged_down(tmp_path):
    fine = ecg(2, 1000)[0]
    soundfile.write(tmp_path / "a.wav", np.repeat(fine, 8), 8000, "FLOAT")
    info, samples = read(tmp_path / "a.wav")
    assert (info.rate_hz, info.duration_s) == (1000, 2)
    np.testing.assert_allclose(samples[0], fine, atol=1e-6)


@pytest.mark.parametrize("suffix", ["hea", "bdf", "wav", "csv"])
def test_memory_does_not_grow_with_the_file(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr("bedside.drivers.files._text.decoding.BATCH_CHARS", 4000)
    monkeypatch.setattr(_wfdb, "CHUNK_SAMPLES", 5000)

    def peak_bytes(repeats):
        lead, path = np.tile(ECG[0], repeats), tmp_path / f"rec.{suffix}"
        if suffix == "hea":
            record(tmp_path, signals=lead[None], labels=["II"])
        elif suffix == "bdf":
            edfio.Bdf([edfio.BdfSignal(lead, 250, label="II")]).write(path)
        elif suffix == "wav":
            soundfile.write(path, lead, 250, "FLOAT")
        else:
            np.savetxt(path, lead, "%.3f")
        tracemalloc.start()
        count = sum(block.samples.size for block in open_file(path, rate_hz=250, units="mV").blocks(500))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == lead.size
        return peak

    assert peak_bytes(60) < peak_bytes(15) + 300_000  # holding the added samples would take 720 kB


def test_format_libraries_are_imported_only_when_needed():
    code = (
        "import sys, bedside.drivers.sources; print({'wfdb', 'edfio', 'soundfile', 'scipy'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
