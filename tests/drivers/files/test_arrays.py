"""MATLAB, NumPy, Excel and AcqKnowledge files, and the formats that are refused by name."""

import gc
import pickle
import sys
import tempfile
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from tests.drivers.reading import ecg, names, read, refusal

ECG = ecg()
T = np.arange(ECG.shape[1]) / 250

VARIABLES = {
    "a column and its rate": ({"ecg": ECG[0][:, None], "Fs": 250, "r_peaks": np.arange(150)}, ["ecg"]),
    "rows with names": ({"x": ECG, "sampling_rate": 250.0, "leads": np.array(["II", "V5"])}, ["II", "V5"]),
    "a vector of times": ({"tm": T, "signal": ECG.T}, ["signal 0", "signal 1"]),
    "times in the matrix": ({"data": np.c_[1000 * T, np.sin(T), ECG[0]]}, ["data 2"]),
    "acqknowledge": (
        {
            "data": 1000 * ECG.T,
            "labels": ["ECG A", "ECG B"],
            "units": ["uV", "uV"],
            "isi": 4,
            "isi_units": "ms",
        },
        ["ECG A", "ECG B"],
    ),
}


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize("layout", VARIABLES)
def test_variables(layout, suffix, tmp_path):
    variables, leads = VARIABLES[layout]
    path = tmp_path / f"a.{suffix}"
    savemat(path, variables, do_compression=True) if suffix == "mat" else np.savez(path, **variables)
    info, samples = read(path)
    assert (info.rate_hz, names(info)) == (250, leads)
    np.testing.assert_allclose(samples, ECG[: len(leads)])


def test_matlab_structs_and_versions(tmp_path):
    savemat(path := tmp_path / "a.mat", {"ECG": {"sex": "Male", "age": 61, "fs": 250, "data": ECG}})
    np.testing.assert_allclose(read(path)[1], ECG)
    savemat(path, {"ecg": ECG, "fs": 250.0}, format="4")
    np.testing.assert_allclose(read(path)[1], ECG)
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ecg"], file["fs"], file["unit"] = 1000 * ECG.T, [[250.0]], [[ord("u")], [ord("V")]]
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_allclose(read(path)[1], ECG)


def test_physionet_matrix_with_its_info(tmp_path):
    counts = np.round(1000 * ECG + 24).astype(np.int16)
    counts[0, 5] = -32768
    savemat(path := tmp_path / "100m.mat", {"val": counts}, format="4")
    assert "--rate" in refusal(path)
    path.with_suffix(".info").write_text(
        "Sampling frequency: 250 Hz  Sampling interval: 0.004 sec\nRow\tSignal\tGain\tBase\tUnits\n"
        "1\tMLII\t1000\t24\tmV\n2\tV5\t1000\t24\tmV\n"
    )
    info, samples = read(path)
    assert (info.rate_hz, names(info)) == (250, ["MLII", "V5"])
    np.testing.assert_allclose(samples, np.where(counts == -32768, np.nan, ECG), atol=1e-9)


def test_numpy(tmp_path):
    np.save(path := tmp_path / "a.npy", ECG.T.astype(np.float32))
    assert "--rate" in refusal(path)
    np.testing.assert_allclose(read(path, rate_hz=250)[1], ECG, atol=1e-6)
    np.save(path, np.delete(np.rec.fromarrays([T, ECG[0]], names="time,II"), range(500, 600)))
    assert np.flatnonzero(np.isnan(read(path)[1])).tolist() == [*range(500, 600)]
    path.write_bytes(path.read_bytes()[:9000])
    assert "truncated" in refusal(path)
    np.save(path, np.zeros((5, 1000, 12)))
    assert "5×1000×12" in refusal(path)
    np.save(path, np.array([{"ecg": ECG}]))
    assert "unsafe" in refusal(path)


@pytest.mark.parametrize(
    "stamp", [float, lambda t: datetime(2024, 3, 5) + timedelta(seconds=t)], ids=["s", "date"]
)
def test_excel(stamp, tmp_path, monkeypatch, caplog):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1])
    sheet = book.create_sheet("Data")
    for row in (
        ["Ward 3"],
        [],
        ["Time", "II (µV)", "V5"],
        *zip(map(stamp, T), 1000 * ECG[0], ECG[1], strict=True),
    ):
        sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    info, samples = read(path)
    assert (info.rate_hz, names(info)) == (250, ["II", "V5"])
    np.testing.assert_allclose(samples, ECG, atol=1e-9)
    assert "'Data' was read" in caplog.text
    gc.collect()
    assert not list(scratch.iterdir())


def test_acqknowledge(recordings, tmp_path):
    if not (path := recordings.parent / "files" / "makers" / "r42_test.acq").exists():
        pytest.skip("no AcqKnowledge file: only BIOPAC's own program writes them")
    import bioread

    info, samples = read(path)
    assert (info.rate_hz, names(info)) == (1000, ["ECG (.05 - 150 Hz)"])
    np.testing.assert_allclose(samples[0], bioread.read_file(str(path)).channels[0].data, atol=1e-9)
    (tmp_path / "cut.acq").write_bytes(path.read_bytes()[:50_000])
    assert "truncated" in refusal(tmp_path / "cut.acq")


def test_a_missing_extra_names_its_install_line(tmp_path, monkeypatch):
    (path := tmp_path / "a.acq").write_bytes(bytes(600))
    assert "not an AcqKnowledge file" in refusal(path)
    monkeypatch.setitem(sys.modules, "bioread.reader", None)
    assert "pip install 'bedside-ecg[formats]'" in refusal(path)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (bytes(16) + b"SCPECG", "SCP-ECG"),
        (b"ISHNE1.0", "ISHNE"),
        (b"@ MFR ", "MFER"),
        (b"ALIVE\0\0\0", "AliveCor"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"%PDF-1.4", "PDF"),
        (b"\x89PNG", "picture"),
        (b"\xd0\xcf\x11\xe0", "old Excel"),
        (pickle.dumps([1.5] * 9), "pickle"),
        (b'{"ecg": [1, 2]}', "JSON"),
        (b"MSH|^~\\&|", "HL7 version 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(start, name, tmp_path):
    (tmp_path / "a.ecg").write_bytes(start + bytes(range(256)))
    assert name in refusal(tmp_path / "a.ecg")


def test_an_archive_is_refused_by_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("ecg.csv", "1\n")
    assert "unpack it" in refusal(tmp_path / "export.zip")
