"""A modelled oximeter on a pseudo-terminal, under the real commands."""

import json
import subprocess

import pytest

from bedside.ui.cli.main import main
from tests.chips.berry import Berry
from tests.ui.cli.test_run import BARE, BEDSIDE, bedside


@pytest.fixture
def berry(tmp_path):
    with Berry(tmp_path / "ttyUSB0").running() as model:
        yield model


def test_a_unit_with_only_an_oximeter_alarms_heals_and_is_replayed(berry, tmp_path):
    (settings := tmp_path / "a.toml").write_text("[limits]\ndesat_delay_s = 1\n")
    flags = ["--oximeter", f"berry:{berry.path}", "--data-dir", tmp_path / "bed", "--config", settings]
    command = [*BEDSIDE, "run", *flags, "--display", "none", "--json", "--duration", "120"]
    with subprocess.Popen(command, env=BARE, stdout=subprocess.PIPE) as process:
        lines = map(json.loads, process.stdout)
        try:
            assert next(line for line in lines if line["spo2"])["spo2"] == 97
            berry.unplug()
            assert "oximeter_fault" in next(line for line in lines if not line["spo2"])["alarms"]
            berry.spo2 = 70
            berry.plug()
            line = next(line for line in lines if "desat" in line["alarms"])
            assert (line["spo2"], line["pulse_rate"], line["hr"]) == (70, 72, None)
            assert not {"oximeter_fault", "no_signal"} & {*line["alarms"]}
        finally:
            process.terminate()
    for name in ("a.edf", "a.hea", "a.csv"):
        assert main(["export", "--data-dir", str(tmp_path / "bed"), str(tmp_path / name)]) == 0
        replayed = json.loads(bedside("analyze", tmp_path / name, "--json").stdout)
        assert {vitals["spo2"] for vitals in replayed["vitals"]} - {None} == {97, 70}
    assert main(["report", str(tmp_path / "a.edf"), "--json"]) == 2


def test_the_doctor_tries_it(berry, capfd):
    main(["doctor", "--oximeter", f"berry:{berry.path}", "--only", "oximeter"])
    assert "reads 97 %" in capfd.readouterr().out


def test_it_cannot_be_hurried(capfd):
    assert main(["run", "--source", "sim", "--oximeter", "berry:/dev/none", "--speed", "2"]) == 2
    assert "leave out --speed" in capfd.readouterr().err
