"""`bedside export`, read back by other people's readers."""

import csv
import json
from datetime import timedelta

import numpy as np
import pdfplumber
import pyedflib
import pytest
import wfdb
from fhir.resources.R4B.bundle import Bundle

from bedside.appliance import commands
from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.recording import Recorder, RecorderSetup, read_recordings
from bedside.drivers.sources import open_source
from bedside.ui.cli.main import main
from tests.appliance.storage.bed import Bed

RATE = 250
FIRST_S = 3  # of an earlier patient


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    """A 12-bit record with a gap, which ends in asystole. Yields the data folder and the second patient."""
    folder = tmp_path_factory.mktemp("bed")
    source = open_source(f"sim:asystole?onset_s=20&duration_s=33&rate={RATE}")
    samples = np.hstack([block.samples[:1] for block in source.blocks(RATE)])
    counts = np.rint(samples.T * 200).astype(np.int16)
    counts[10 * RATE : 10 * RATE + 50] = -(2**15)
    wfdb.wrsamp(
        "in",
        RATE,
        ["mV"],
        ["=II"],
        d_signal=counts,
        fmt=["16"],
        adc_gain=[200],
        baseline=[0],
        write_dir=folder,
    )
    with Bed(folder, str(folder / "in.hea"), bed="=1+1") as bed:
        bed.run(FIRST_S).apply(commands.Admit()).run(27).apply(commands.Acknowledge()).run(3)
    return folder, wfdb.rdrecord(folder / "in").p_signal[FIRST_S * RATE :, 0]


def export(bed, *arguments):
    return main(["export", "--data-dir", str(bed[0]), *map(str, arguments)])


def test_wfdb(bed, tmp_path, capsys):
    assert export(bed, tmp_path / "out") == 0
    assert capsys.readouterr() == ("".join(f"{tmp_path}/out.{end}\n" for end in ("atr", "dat", "hea")), "")
    record, marks = wfdb.rdrecord(tmp_path / "out"), wfdb.rdann(str(tmp_path / "out"), "atr")
    assert np.array_equal(record.p_signal[:, 0], bed[1], equal_nan=True)
    assert (record.fs, record.adc_gain, "DEMO" in record.comments[0]) == (RATE, [200], True)
    notes = dict(zip(marks.aux_note, marks.sample / RATE, strict=True))
    assert (notes["Acknowledge"], notes["Gap: =II (0.200 s)"]) == (27, 7)
    assert [t for text, t in notes.items() if "asystole" in text] == [pytest.approx(21, abs=2)]
    assert marks.symbol.count("N") > 10
    assert {path.stat().st_mode & 0o077 for path in tmp_path.iterdir()} == {0}


def test_edf(bed, tmp_path):
    assert export(bed, tmp_path / "out.edf") == 0
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as edf:
        present = ~np.isnan(bed[1])
        assert np.abs(edf.readSignal(0) - bed[1])[present].max() < 1e-9
        notes = {text: t for t, _, text in zip(*edf.readAnnotations(), strict=True)}
    assert notes["Acknowledge"] == pytest.approx(27, abs=1e-3)
    assert any("asystole" in text for text in notes)


def test_csv(bed, tmp_path):
    assert export(bed, tmp_path / "out", "--format", "csv") == 0
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", skip_header=1)
    assert np.array_equal(table[:, 1], bed[1], equal_nan=True)
    vitals = list(csv.DictReader((tmp_path / "out-vitals.csv").read_text().splitlines()))
    assert (len(vitals), vitals[-1]["hr"], 60 < int(vitals[15]["hr"]) < 90) == (30, "", True)
    cells = [
        c for path in tmp_path.iterdir() for row in csv.reader(path.read_text().splitlines()) for c in row
    ]
    assert "'=II (mV)" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_fhir(bed, tmp_path):
    assert export(bed, tmp_path / "out.json") == 0
    bundle = Bundle.model_validate(json.loads((tmp_path / "out.json").read_text()))
    rates = [entry.resource for entry in bundle.entry if entry.resource.code.coding[0].code == "8867-4"]
    recording = read_recordings(bed[0])[-1]
    assert [o.valueQuantity and o.valueQuantity.value for o in rates] == [v.hr for v in recording.vitals()]
    assert all((o.valueQuantity is None) != (o.dataAbsentReason is None) for o in rates)
    assert (rates[15].valueQuantity.code, rates[15].category[0].coding[0].code) == ("/min", "vital-signs")
    assert abs(rates[-1].effectiveDateTime - recording.start - timedelta(seconds=30)).total_seconds() < 0.01
    assert rates[0].meta.security[0].code == "HTEST"
    assert export(bed, tmp_path / "few.json", "--every", 10) == 0
    assert (tmp_path / "few.json").read_text().count('"8867-4"') == 3


def test_ranges(bed, tmp_path):
    start = read_recordings(bed[0])[-1].start
    a, b = (start + timedelta(seconds=s) for s in (12, 18))
    for since, until in [
        (12, "0.3m"),
        ("-18s", -12),
        (a.isoformat(), b.astimezone().replace(tzinfo=None)),
        (a.astimezone().time(), b.astimezone().time()),
    ]:
        assert export(bed, tmp_path / "out", "--from", since, "--to", until, "--overwrite") == 0
        assert np.array_equal(wfdb.rdrecord(tmp_path / "out").p_signal[:, 0], bed[1][12 * RATE : 18 * RATE])


def test_every_form_names_the_stay(bed, tmp_path):
    stay = read_recordings(bed[0])[-1].stay
    for name in ("a.hea", "b.edf", "c.csv", "d.json"):
        assert export(bed, tmp_path / name) == 0
        assert len(stay) == 16 and any(
            stay.encode() in path.read_bytes() for path in tmp_path.glob(f"{name[0]}*")
        )


def test_an_earlier_patient_into_a_folder(bed, tmp_path, capsys):
    assert export(bed, "--list") == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == ["patient", "1", "2"]
    assert export(bed, tmp_path, "--patient", 1) == 0
    (header,) = tmp_path.glob("patient1-*.hea")
    assert wfdb.rdheader(header.with_suffix("")).sig_len == FIRST_S * RATE


def test_a_long_break_begins_another_file(tmp_path):
    for clock in (0, 1.8e9):  # the date was set between two runs
        with Bed(tmp_path, clock=clock, computed=True) as bed:
            bed.run(2)
    assert export([tmp_path], tmp_path / "out.edf") == 0
    for name in ("out.edf", "out-2.edf"):
        with pyedflib.EdfReader(str(tmp_path / name)) as edf:
            assert np.abs(edf.readSignal(0) - bed.samples[0]).max() < 0.00026


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give either OUT"),
        (["mine.csv"], "mine.csv exists"),
        (["a.edf", "--format", "csv"], "end it in .csv"),
        (["no/a"], "folder that exists"),
        (["a b"], "WFDB cannot name"),
        (["a", "--patient", "7"], "no patient 7"),
        (["a", "--from", "noon"], "--from is 'noon'"),
        (["a", "--from", "25:00"], "--from is '25:00'"),
        (["a", "--from", "9", "--to", "3"], "not after"),
        (["a", "--from", "5h"], "not in that range"),
        (["a", "--to", "1999-01-01"], "not in that range"),
        (["a.json", "--to", "0.5"], "no vitals"),
        (["a", "--data-dir", "."], "nothing is recorded"),
        (["a", "--data-dir", "mine.csv"], "check --data-dir"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(bed, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("mine")
    assert export(bed, *arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mine.csv", "mine")]


@pytest.mark.parametrize("name", ["out.edf", "out.bdf", "out.hea"])
def test_a_gap_comes_back_as_no_signal_and_a_demo_as_a_demo(tmp_path, capfd, name):
    source = open_source("sim?duration_s=22")
    recorder, core = Recorder(RecorderSetup(tmp_path / "bed", source.info)), Monitor(source.info)
    for block in source.blocks(RATE):
        if not 10 * RATE <= block.start < 17 * RATE:
            recorder.fed(block, core.feed(block))
    recorder.close()
    assert main(["export", "--data-dir", str(tmp_path / "bed"), out := str(tmp_path / name)]) == 0
    capfd.readouterr()
    assert main(["analyze", "--json", out]) == 0
    assert [alarm["name"] for alarm in json.loads(capfd.readouterr().out)["alarms"]] == ["no_signal"]
    assert main(["report", out, "-o", str(tmp_path / "out.pdf")]) == 0
    with pdfplumber.open(tmp_path / "out.pdf") as pdf:
        assert "DEMO" in pdf.pages[0].extract_text()
