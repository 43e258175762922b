"""Every measurement in the recording and the exports, and a blood pressure through a stay."""

import csv
import json
import time

import numpy as np
import pytest

from bedside.appliance.commands import Admit, Discharge, EnterBloodPressure, Standby
from bedside.appliance.storage.export import write_fhir, write_recording
from bedside.appliance.storage.recording import read_recordings
from bedside.errors import BedsideError
from bedside.ui.text.numbers import age
from tests.appliance.storage.bed import Bed
from tests.brokers import wait_until


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """The simulator's cuff reads at 5 s, a reading is typed at 20 s, and the probe comes off at 25 s."""
    folder = tmp_path_factory.mktemp("full")
    with Bed(folder, "sim:probe_off?onset_s=25") as bed:
        bed.run(20).apply(EnterBloodPressure(132, 84, 101)).run(4)
        shown = bed.memory.vitals
        bed.run(8)
    (recording,) = read_recordings(folder)
    return recording, shown


def test_the_csv_has_a_column_for_each_number_and_a_reading_once(full, tmp_path):
    recording, shown = full
    write_recording(tmp_path / "a.csv", "csv", recording)
    rows = list(csv.DictReader((tmp_path / "a-vitals.csv").open()))
    assert list(rows[0])[2:] == [
        *("hr", "qt_ms", "qtc_ms", "temp_c", "pvc_per_min", "spo2", "pulse_rate", "resp_rate"),
        *("st_mv_II", "st_mv_V5", "nibp_sys", "nibp_dia", "nibp_mean"),
    ]
    keys = "spo2", "pulse_rate", "resp_rate", "st_mv_II", "st_mv_V5"
    assert [float(rows[23][key]) for key in keys] == [
        shown.spo2,
        shown.pulse_rate,
        shown.resp_rate,
        *shown.st_mv,
    ]
    assert (tmp_path / "a-annotations.csv").read_text().count("Blood pressure") == 2
    assert (len(rows), rows[-1]["spo2"]) == (32, "")
    assert [(float(row["time (s)"]), row["nibp_mean"]) for row in rows if row["nibp_sys"]][1:] == [
        (21, "101")
    ]


def test_fhir_codes_each_measurement(full, tmp_path):
    recording, shown = full
    write_fhir(tmp_path / "a.json", recording, 23)
    found = {}
    for entry in json.loads((tmp_path / "a.json").read_text())["entry"]:
        found.setdefault(tuple(c["code"] for c in entry["resource"]["code"]["coding"]), []).append(
            entry["resource"]
        )
    for codes, value, unit in (
        (("2708-6", "59408-5", "150456"), shown.spo2, "%"),
        (("8867-4", "8889-8", "149530"), shown.pulse_rate, "/min"),
        (("9279-1", "151562"), shown.resp_rate, "/min"),
        (("131842",), shown.st_mv[0], "mV"),
        (("131847",), shown.st_mv[1], "mV"),
    ):
        assert (found[codes][1]["valueQuantity"]["value"], found[codes][1]["valueQuantity"]["code"]) == (
            value,
            unit,
        )
    assert "dataAbsentReason" in found["9279-1", "151562"][0]
    _, typed = found["85354-9", "150020"]
    parts = {part["code"]["coding"][0]["code"]: part["valueQuantity"]["value"] for part in typed["component"]}
    assert parts == {"8480-6": 132, "8462-4": 84, "8478-0": 101}


def test_what_is_not_fitted_is_not_stored(tmp_path):
    with Bed(tmp_path) as bed:
        bed.run(3)
    keys = [row.key for row in read_recordings(tmp_path)[0].measurements]
    assert keys == ["hr", "qt_ms", "qtc_ms", "temp_c", "pvc_per_min", "st_mv"]


@pytest.mark.parametrize(
    "mmhg", [(12, 80), (1200, 80), (120, 8), (80, 120), (120, 118), (120, 80, 0), (120, 80, 130)]
)
def test_a_pressure_that_cannot_be_true_is_refused(mmhg):
    with pytest.raises(BedsideError, match="must"):
        EnterBloodPressure(*mmhg)


def test_a_pressure_alarms_for_a_minute_and_outlasts_standby(tmp_path):
    with Bed(tmp_path) as bed:
        bed.run(2).apply(EnterBloodPressure(82, 50)).run(2)
        assert [(a.name, a.detail) for a in bed.memory.annunciation.alarms] == [
            ("nibp_low", "82 mmHg sys, limit 90")
        ]
        bed.run(60)
        assert not bed.memory.annunciation.alarms
        vitals = bed.apply(Standby()).run(1).apply(Standby(False)).run(1).memory.vitals
    assert (str(vitals.nibp), age(vitals.nibp, vitals.t)) == ("82/50 (61)", "1 min ago")
    assert "Blood pressure 82/50 (61) mmHg" in [
        action.text for action in read_recordings(tmp_path)[0].actions()
    ]


@pytest.mark.parametrize(("off_s", "words"), [(1500, "> 25 min ago"), (-86400, "before restart")])
def test_a_pressure_is_kept_over_restarts_with_its_age(tmp_path, monkeypatch, off_s, words):
    with Bed(tmp_path) as bed:
        bed.run(2).apply(EnterBloodPressure(82, 50)).run(2)
    later = time.time() + off_s
    monkeypatch.setattr(time, "time", lambda: later)
    for _ in range(2):
        with Bed(tmp_path) as bed:
            vitals = bed.run(2).memory.vitals
            bed.memory.put_earlier(wait_until(bed.recorder.earlier))
        assert (vitals.nibp.sys, age(vitals.nibp, vitals.t)) == (82, words)
        assert "nibp" in bed.memory.status.fitted and not bed.memory.annunciation.alarms
        trend = bed.memory.trends.last(300)["nibp"]
        assert trend[np.isfinite(trend)].tolist() == [82, 50, 61]


@pytest.mark.parametrize("commands", [[Admit()], [Discharge(), Standby(False)]])
def test_a_pressure_ends_with_the_stay(tmp_path, commands):
    with Bed(tmp_path) as bed:
        bed.run(1).apply(EnterBloodPressure(120, 80)).run(1)
        for command in commands:
            assert "nibp" not in bed.apply(command).memory.status.fitted
        assert bed.run(1).memory.vitals.nibp is None
    with Bed(tmp_path) as bed:
        assert bed.run(1).memory.vitals.nibp is None
