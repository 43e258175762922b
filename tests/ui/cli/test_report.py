import json
import re
from contextlib import ExitStack
from itertools import islice

import numpy as np
import pdfplumber
import pytest

from bedside.appliance.commands import Admit, EditPatient, SetLimits, SwitchAlarm
from bedside.appliance.config import load_settings
from bedside.appliance.limits import Limits
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.diagnostic_ecg import STANDARD_LEADS, stretch_at
from bedside.appliance.offline.workstation.bed import read_stretch, stays
from bedside.appliance.offline.workstation.reading import measured
from bedside.appliance.offline.workstation.tracing import read_file
from bedside.appliance.options import Options
from bedside.appliance.stay import Identity
from bedside.appliance.storage.recording import read_recordings
from bedside.drivers.sources import open_source
from bedside.ui.cli._storage import start_stores
from bedside.ui.cli.main import main
from tests.appliance.storage.bed import Bed
from tests.hospital_files import dicom
from tests.twelve import twelve


@pytest.fixture
def report(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        """The first page's words."""
        assert main(["report", *map(str, arguments), "-o", "out.pdf", "--overwrite"]) == 0, capfd.readouterr()
        with pdfplumber.open("out.pdf") as pdf:
            assert len(pdf.pages) == 2
            return [word["text"] for word in pdf.pages[0].extract_words(use_text_flow=True)]

    return call


@pytest.fixture
def eight_leads(tmp_path):
    leads = twelve(seconds=14, rate_hz=250)[0]
    leads = leads[:2] + leads[6:]
    table = np.column_stack([np.arange(3500) / 250, *(lead.samples_mv for lead in leads)])
    header = ",".join(["time (s)", *(f"{lead.name.lower()} (mV)" for lead in leads)])
    np.savetxt(tmp_path / "ecg.csv", table, "%.4f", ",", header=header, comments="")
    return tmp_path / "ecg.csv"


def test_a_file_gives_all_its_leads_and_is_no_demo(report, eight_leads):
    words = report(eight_leads, "--name", "Иванова", "--start", 2)
    assert {"I", "III*", "aVL*", "V1", "V6", "Иванова", "0:02", "0:12"} <= set(words)
    assert not {"DEMO:", "recorded", "-?-"} & set(words)


def test_one_lead_gives_a_strip_of_all_there_is(report, eight_leads):
    words = report(eight_leads, "--lead", "v5")
    assert {"V5", "0:14", "13"} <= set(words)
    assert "II" not in words


def test_the_simulator_is_labelled(report):
    assert "DEMO:" in report("sim?duration_s=6")


def test_a_recorded_alarm(report, tmp_path, capfd):
    with Bed(tmp_path / "bed", "sim:asystole?onset_s=26") as bed:
        bed.run(40)
    assert main(["report", "bed", "--list-alarms"]) == 0
    number = next(line.split()[0] for line in capfd.readouterr().out.splitlines() if "Asystole" in line)
    assert {"Asystole", "Alarm", "II", "V5", "31", "DEMO:"} <= set(report("bed", "--alarm", number))
    assert main(["report", "bed", "--alarm", "99", "-o", "x.pdf"]) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ecg.csv", "with -o"),
        ("ecg.csv -o ecg.csv --overwrite", "ending in .pdf"),
        ("ecg.csv -o kept.pdf", "add --overwrite"),
        ("ecg.csv -o nowhere/a.pdf", "a folder that exists"),
        ("ecg.csv -o a.pdf --start 14", "is 14 s long"),
        ("ecg.csv -o a.pdf --start nan", "number of seconds"),
        ("ecg.csv -o a.pdf --alarm 1", "not a folder"),
        ("lost.csv -o kept.pdf --overwrite", "no such file"),
        (". -o a.pdf", "holds no bed's recording"),
        ("sim -o a.pdf", "has no end"),
        ("sim --holter -o a.pdf", "has no end"),
        ("ecg.csv --holter", "with -o"),
        ("ecg.csv --holter -o a.pdf --start 0", "no use for --start"),
        ("ecg.csv --holter -o a.pdf --stay 1", "not a folder"),
        ("ecg.csv -o a.pdf --stay 1", "add --holter"),
        (". --holter -o a.pdf", "holds no bed's recording"),
    ],
)
def test_bad_input_is_one_line_and_changes_nothing(report, eight_leads, tmp_path, capfd, arguments, cause):
    (tmp_path / "kept.pdf").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", *arguments.split()]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_real_twelve_lead_record(report, recordings):
    words = report(recordings / "misc" / "s0010_re")
    assert set(STANDARD_LEADS) <= set(words)
    assert words[words.index("rate") + 1] == "82"
    assert 120 <= int(words[words.index("QRS") + 1]) <= 150  # it shows a right bundle branch block


def printed(capfd, *arguments):
    assert main(list(map(str, arguments))) == 0
    return json.loads(capfd.readouterr().out, parse_constant=pytest.fail)


def test_report_features_and_the_review_give_one_set_of_numbers(report, eight_leads, tmp_path, capfd):
    line, features = (printed(capfd, command, eight_leads, "--json") for command in ("report", "features"))
    assert list(tmp_path.iterdir()) == [eight_leads]
    assert features["measurements"].items() <= line.items()
    assert (list(line["st_mv"]), line["to_s"]) == (list(STANDARD_LEADS), 14)
    assert (line["findings"], features["findings"]) == ([features["rhythm"]], [])
    tracing = read_file(str(eight_leads), tmp_path)
    review = measured(tracing, *stretch_at(tracing.duration_s, 0), Options())
    for key in ("hr", "rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms"):
        assert line[key] == features["medians"][key] == getattr(review, key) > 0
    for marks in (average.marks for average in review.averages.values()):
        assert round(1000 * (marks.qrs_on - marks.p_on)) == line["pr_ms"]
        assert round(1000 * (marks.t_off - marks.qrs_on)) == line["qt_ms"]


def test_a_hospital_file_brings_its_patient_unless_another_is_typed(report, tmp_path):
    path = dicom(tmp_path / "a.dcm", [lead.samples_mv for lead in twelve(rate_hz=250)[0]], 250)
    assert {"Zoë", "Lima", "A-77", "1951-03-02", "female", "10:15:00", "Unconfirmed:", "Sinus"} <= set(
        report(path)
    )
    with pdfplumber.open("out.pdf") as pdf:
        assert {"(unconfirmed)", "ST", "infarct"} <= {word["text"] for word in pdf.pages[1].extract_words()}
    assert "Lima" not in report(path, "--name", "Other")


def test_fibrillation_has_no_pr(recordings, capfd):
    line = printed(capfd, "report", recordings / "ludb" / "101", "--json")
    assert (line["pr_ms"], line["findings"][0]["code"]) == (None, "af")


def holter(*arguments):
    assert main(["report", *map(str, arguments), "--holter", "-o", "out.pdf", "--overwrite"]) == 0
    with pdfplumber.open("out.pdf") as pdf:
        return " ".join(pdf.pages[0].extract_text(use_text_flow=True).split())


def test_a_file_and_a_beds_folder_of_the_same_signal_give_the_same_holter_report(report, tmp_path):
    with Bed(tmp_path / "bed", "sim:vt?onset_s=26") as bed:
        bed.apply(Admit(identity=Identity("Ann Example", "4711"))).run(60)
        bed.apply(SetLimits(Limits(hr_high=135))).apply(SwitchAlarm("af", True)).run(1)
        bed.apply(Admit(identity=Identity("Bob Next"))).run(5)
    assert "Bob Next" in (latest := holter("bed")) and "HR high 135" not in latest
    stay = next(each.patient for each in read_recordings(tmp_path / "bed") if each.identity.number)
    folder, file = (
        holter("bed", "--stay", stay),
        holter("sim:vt?onset_s=26&duration_s=61", "--name", "Иванова"),
    )
    assert all(
        words in folder for words in ("Ann Example", "4711", "HR high 135", "OFF: Atrial fibrillation")
    )
    assert "Иванова" in file and "Alarms off or changed: none" in file
    for text in (folder, file):
        assert "DEMO" in text and "*** Ventricular tachycardia" in text
    at_the_bed, in_the_file = (int(re.search(r"ventricular (\d+)", text)[1]) for text in (folder, file))
    assert 90 < in_the_file - 5 < at_the_bed <= in_the_file  # the stay's last beats had no class yet


def test_a_recorded_alarm_keeps_its_patients_kind_its_front_ends_filter_and_its_loose_leads(report, tmp_path):
    (tmp_path / "bed.toml").write_text('highpass_hz = 0.5\nsource = "sim:lead_off?onset_s=8"')
    settings = load_settings(tmp_path / "bed.toml", data_dir="bed")
    source = open_source(settings.source)
    with ExitStack() as stack:
        stores = start_stores(settings, source, source.info, stack)
        core = Monitor(source.info, stays=stores.issuer)
        stores.recorder.take(core.apply(EditPatient(patient="paediatric")))
        for block in islice(source.blocks(250), 14):
            stores.recorder.fed(block, core.feed(block))
    assert "no signal" in " ".join(report("bed"))
    with pdfplumber.open("out.pdf") as pdf:
        notes = " ".join(pdf.pages[1].extract_text(use_text_flow=True).split())
    assert "0.5 Hz high-pass bends the ST" in notes and "known only for adults" in notes
    reviewed = read_stretch(tmp_path / "bed", stays(tmp_path / "bed")[0].whole, tmp_path).leads[0].samples_mv
    assert np.isfinite(reviewed[:2000]).all() and np.isnan(reviewed[2000:]).all()
