import csv
from datetime import datetime

import numpy as np
import pyedflib
import pytest
import wfdb

from bedside.drivers.counts import find_scale
from bedside.drivers.files import open_file
from bedside.drivers.files.write import SUFFIXES, Annotation, Outgoing, new_files, write_signal, write_table
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.errors import BedsideError

START = datetime(2026, 3, 1, 8, 30, 5)
NOTES = [
    Annotation(0, "first"),
    Annotation(1.2, symbol="V"),
    Annotation(2, "HR high: 134 > 120", duration_s=3),
]


def counts(length=40_000, channels=2):
    return np.random.default_rng(0).integers(-9, 10, (channels, length)).cumsum(axis=1)


def outgoing(samples, rate_hz=250, names=("II", "V1"), notes=NOTES):
    info = SourceInfo(rate_hz, tuple(map(Channel, names[: len(samples)])))
    starts = range(0, samples.shape[1], 777)
    return Outgoing(info, lambda: (Block(a, samples[:, a : a + 777]) for a in starts), notes, START)


def read_back(path):
    if path.suffix == ".hea":
        return wfdb.rdrecord(str(path.with_suffix(""))).p_signal.T
    if path.suffix == ".csv":
        return np.genfromtxt(path, delimiter=",", skip_header=1).T[1:]
    with pyedflib.EdfReader(str(path)) as edf:
        return np.stack([edf.readSignal(i) for i in range(edf.signals_in_file)])


@pytest.mark.parametrize("gain", [200, 7247, 1024.3, 1e6, 4096 * 1100 / 3300, 2**23 * 6 / 2420])
@pytest.mark.parametrize("offset", [0, 0.37, 30_000])
@pytest.mark.parametrize("length", [1, 2, 250])
def test_counts_are_found_behind_any_gain(gain, offset, length):
    values = (counts(length, 1)[0] * 7 + np.arange(length) % 3 + offset) / gain
    scale = find_scale(values)
    assert np.abs(scale.values(scale.counts(values)) - values).max() < 1e-10
    assert length < 250 or scale.gain == pytest.approx(gain)


def test_floats_have_no_scale():
    assert find_scale(np.random.default_rng(0).normal(size=250)) is None


@pytest.mark.parametrize("form", SUFFIXES)
@pytest.mark.parametrize(
    ("samples", "most_mv"),
    [
        (counts() / 200, 0),
        (counts() / 2000 + 300, 0),
        (counts() / 7247, 1e-6),
        ((counts() + 0.3) / 200, 1e-6),
        (counts() * 0.0, 0),
        (np.random.default_rng(0).normal(size=(2, 1000)), 1e-4),
    ],
)
def test_another_reader_gets_the_samples_back(tmp_path, form, samples, most_mv):
    path = tmp_path / f"out{SUFFIXES[form]}"
    stated_mv = write_signal(path, form, outgoing(samples))
    assert stated_mv <= most_mv
    assert np.abs(read_back(path) - samples).max() <= stated_mv + 1e-10


@pytest.mark.parametrize("form", SUFFIXES)
@pytest.mark.parametrize("rate_hz", [360, 128.5, 333.3333333])
def test_bedside_reads_its_own_files(tmp_path, form, rate_hz):
    path, samples = tmp_path / f"out{SUFFIXES[form]}", counts(4000) / 200
    write_signal(path, form, outgoing(samples, rate_hz))
    source = open_file(path)
    assert source.info.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    assert [channel.name for channel in source.info.channels] == ["II", "V1"]
    assert np.allclose(np.hstack([block.samples for block in source.blocks(999)])[:, :4000], samples)


def test_gaps_and_annotations(tmp_path):
    samples = counts(2500) / 200
    samples[1, 500:750] = np.nan
    for form, suffix in SUFFIXES.items():
        write_signal(tmp_path / f"out{suffix}", form, outgoing(samples))
    for name in ("out.hea", "out.csv"):
        assert np.array_equal(read_back(tmp_path / name), samples, equal_nan=True)
    marks = wfdb.rdann(str(tmp_path / "out"), "atr")
    assert list(zip(marks.sample, marks.symbol, marks.aux_note, strict=True)) == [
        (1, '"', "first"),
        (300, "V", ""),
        (500, '"', "HR high: 134 > 120 (3.000 s)"),
        (500, '"', "Gap: V1 (1.000 s)"),
    ]
    assert wfdb.rdheader(str(tmp_path / "out")).base_datetime == START
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as edf:
        assert edf.getStartdatetime() == START
        assert (2, 1, "Gap: V1") in zip(*edf.readAnnotations(), strict=True)
        assert (2, 3, "HR high: 134 > 120") in zip(*edf.readAnnotations(), strict=True)
        assert (edf.readSignal(1)[500:750] < np.nanmin(samples[1])).all()


def test_no_annotation_is_lost_from_a_crowded_edf(tmp_path):
    notes = [Annotation(i / 100, "x" * (i % 30) + str(i)) for i in range(300)]
    write_signal(tmp_path / "out.edf", "edf", outgoing(counts(750) / 200, notes=notes))
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as edf:
        assert list(edf.readAnnotations()[2]) == [note.text for note in notes]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r\n =1", "a;=1", '"=1'])
def test_text_is_never_a_formula(tmp_path, text):
    signal = outgoing(counts(10) / 200, names=(text, "V1"), notes=[Annotation(0, text)])
    write_signal(tmp_path / "out.csv", "csv", signal)
    write_table(tmp_path / "table.csv", [text], [[text]])
    for path in tmp_path.iterdir():
        for delimiter in ",;":
            cells = [c for row in csv.reader(path.read_text().splitlines(), delimiter=delimiter) for c in row]
            assert not [c for c in cells if c.lstrip().startswith(tuple("=+-@")) and not c.startswith("-0.")]


def test_files_are_neither_clobbered_nor_half_written(tmp_path):
    (tmp_path / "out.dat").write_text("mine")
    with pytest.raises(BedsideError, match=r"out\.dat exists"), new_files(tmp_path / "out.hea") as draft:
        write_signal(draft, "wfdb", outgoing(counts(10) / 200))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.dat", "mine")]
    with new_files(tmp_path / "out.hea", overwrite=True, private=True) as draft:
        write_signal(draft, "wfdb", outgoing(counts(10) / 200))
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}
    with pytest.raises(BedsideError, match="folder that exists"), new_files(tmp_path / "no" / "out.csv"):
        pass
