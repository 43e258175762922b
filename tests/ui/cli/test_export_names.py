"""The patient's name and number: across a restart, and in each export."""

import csv
import json

import pdfplumber
import pyedflib
import pytest
import wfdb
from fhir.resources.R4B.bundle import Bundle

from bedside.appliance.commands import Admit, Discharge, EditPatient
from bedside.appliance.stay import Identity
from bedside.appliance.storage.recording import read_recordings
from bedside.errors import BedsideError
from bedside.ui.cli.main import main
from tests.appliance.storage.bed import Bed

ZOE, IVAN = Identity("Zoë O'Neil", "A 17"), Identity("Иван;=1+1", "=9")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bed")
    with Bed(folder) as bed:
        bed.apply(Admit()).run(2).apply(EditPatient("Zoe")).run(1).apply(EditPatient(ZOE.name, ZOE.number))
    with Bed(folder, "sim:asystole?onset_s=8", 1.8e9 + 10) as bed:
        assert bed.run(2).memory.status.identity == ZOE
        assert not bed.apply(Discharge()).memory.status.identity
        bed.apply(Admit("adult", None, IVAN)).run(14)
    return folder


def exported(folder, out, patient):
    numbers = {each.identity: each.patient for each in read_recordings(folder)}
    assert numbers.keys() == {ZOE, IVAN}
    assert main(["export", "--data-dir", str(folder), "--patient", str(numbers[patient]), str(out)]) == 0
    return out


def test_fhir(folder, tmp_path):
    bundle = Bundle.model_validate(json.loads(exported(folder, tmp_path / "a.json", IVAN).read_text()))
    subjects = [entry.resource.subject for entry in bundle.entry]
    assert {Identity(each.display, each.identifier.value) for each in subjects} == {IVAN}


@pytest.mark.parametrize(("who", "header"), [(ZOE, ("Zoe O'Neil", "A 17")), (IVAN, ("X", "=9"))])
def test_edf_has_what_ascii_holds_in_its_header_and_all_in_annotations(folder, tmp_path, who, header):
    with pyedflib.EdfReader(str(exported(folder, tmp_path / "a.edf", who))) as edf:
        assert (edf.getPatientName(), edf.getPatientCode()) == header
        assert {f"Name: {who.name}", f"Number: {who.number}"} <= {*edf.readAnnotations()[2]}


def test_wfdb(folder, tmp_path):
    comments = wfdb.rdheader(exported(folder, tmp_path / "a", IVAN)).comments
    assert [each.encode().decode("unicode_escape") for each in comments[1:]] == [
        f"Name: {IVAN.name}",
        "ID: =9",
    ]


def test_csv_keeps_a_name_from_acting_as_a_formula(folder, tmp_path):
    exported(folder, tmp_path / "a.csv", IVAN)
    rows = list(csv.reader((tmp_path / "a-annotations.csv").read_text().splitlines()))
    assert [row[-1] for row in rows[1:3]] == ["Name: Иван;'=1+1", "Number: =9"]


def test_the_list_and_the_report(folder, tmp_path, capsys):
    assert main(["export", "--data-dir", str(folder), "--list"]) == 0
    assert "Zoë O'Neil, A 17" in capsys.readouterr().out
    assert main(["report", str(folder), "--alarm", "1", "-o", str(tmp_path / "a.pdf")]) == 0
    with pdfplumber.open(tmp_path / "a.pdf") as pdf:
        assert IVAN.name in pdf.pages[0].extract_text()


@pytest.mark.parametrize("name", ["Ann\nLee", "Ann\0", "Ann\ud800", "Ann" * 34])
def test_a_bad_name_is_refused_and_not_repeated(name):
    with pytest.raises(BedsideError) as refusal:
        EditPatient(name)
    assert "Ann" not in f"{refusal.value} {Admit(identity=Identity('Ann'))} {EditPatient('Ann')}"
