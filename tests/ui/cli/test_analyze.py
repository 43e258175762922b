import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from bedside.ui.cli.main import main
from tests.signals import simulated


@pytest.fixture
def recording(tmp_path):
    mv, truth = simulated("asystole", rate_hz=360)
    np.savetxt(tmp_path / "bed.csv", mv.T, "%.4f", ",", header="II (mV),V5 (mV)", comments="")
    return str(tmp_path / "bed.csv"), truth


@pytest.fixture
def analyze(capfd):
    def call(*arguments):
        status = main(["analyze", *arguments])
        return status, *capfd.readouterr()

    return call


def test_the_json_line(analyze, recording):
    file, truth = recording
    status, out, _ = analyze(file, "--json", "--rate", "360", "--lead", "v5")
    line = json.loads(out)
    assert status == 0
    assert [line[key] for key in ("file", "rate_hz", "leads", "duration_s")] == [file, 360, ["V5"], 30]
    assert [beat["t"] for beat in line["beats"]] == pytest.approx([beat.t for beat in truth], abs=0.015)
    beat = line["beats"][3]
    assert beat["class"] == "N"
    assert (
        beat["p_on"]
        < beat["p_off"]
        < beat["qrs_on"]
        < beat["t"]
        < beat["qrs_off"]
        < beat["t_on"]
        < beat["t_off"]
    )
    assert 0 < beat["reported_t"] - beat["t"] < 0.3
    assert [vitals["t"] for vitals in line["vitals"]] == list(range(1, 31))
    assert line["vitals"][0].items() >= {"hr": None, "qt_ms": None, "qtc_ms": None, "temp_c": None}.items()
    asystole = line["alarms"][-1]
    assert (
        asystole.items()
        >= {"name": "asystole", "priority": "high", "kind": "physiological", "end": None}.items()
    )
    assert asystole["start"] == pytest.approx(truth[-1].t + 4.5, abs=0.5)


def test_the_block_size_changes_nothing(analyze, recording):
    small, large = (
        analyze(recording[0], "--json", "--rate", "360", "--block-ms", ms) for ms in ("40", "10000")
    )
    assert small[:2] == large[:2]


def test_the_summary(analyze, recording):
    _, out, _ = analyze(recording[0], "--rate", "360")
    assert "0:30 of II, V5 at 360 Hz" in out
    assert f"{len(recording[1])} normal" in out
    assert "median 72 bpm" in out
    assert "Asystole (high): no beat for 10 s, 10 s to the end" in out


def test_one_event_is_one_episode(analyze):
    source = "sim:vt?length_s=8&duration_s=60"
    result = json.loads(analyze(source, "--json")[1])
    [episode] = result["episodes"]
    assert (episode["name"], episode["priority"], episode["alarms"][0]) == ("vt", "high", "vt")
    assert (episode["start"], episode["end"], episode["hr"]) == pytest.approx((20, 28, 170), abs=1.5)
    assert sorted(episode["alarms"]) == sorted(alarm["name"] for alarm in result["alarms"])
    assert list(result["alarms"][0]) == ["name", "priority", "kind", "start", "end", "detail"]
    assert ("HR high" in analyze(source)[1], "HR high" in analyze(source, "--alarms")[1]) == (False, True)


def test_episodes_are_filtered_by_priority(analyze):
    source = "sim:tour?duration_s=140"
    listed = [
        json.loads(analyze(source, "--json", "--priority", p)[1])["episodes"] for p in ("high", "medium")
    ]
    assert [[episode["name"] for episode in each] for each in listed] == [["vt"], ["vt", "hr_high"]]


def test_the_settings_switch_alarms_off_but_never_a_lethal_one(analyze, tmp_path):
    (path := tmp_path / "bed.toml").write_text('alarms_off = ["HR_high"]')
    _, out, _ = analyze("sim:tachy?duration_s=40", "--config", str(path))
    assert {"Episodes    none", "Alarms off  HR high"} <= {line.strip() for line in out.splitlines()}
    for name in ("vf", "extreme_brady", "lead_off", "afib"):
        path.write_text(f'alarms_off = ["af", "{name}"]')
        status, out, error = analyze("sim?duration_s=1", "--config", str(path))
        assert (status, out, name in error, error.count("\n")) == (2, "", True, 1)


def test_a_file_with_no_beats(analyze, tmp_path):
    (tmp_path / "flat.csv").write_text("ECG (mV)\n" + "0.5\n" * 100)
    assert json.loads(analyze(str(tmp_path / "flat.csv"), "--json", "--rate", "250")[1])["beats"] == []
    assert "-?- (too short)" in analyze(str(tmp_path / "flat.csv"), "--rate", "250")[1]


def test_a_bad_file_costs_one_line_and_not_the_other_files(analyze, recording):
    status, out, err = analyze("nowhere.hea", recording[0], "--json", "--rate", "360")
    assert status == 2
    assert json.loads(out)["file"] == recording[0]
    assert [line for line in err.splitlines() if "nowhere.hea" in line] == err.splitlines()[:1]


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ([], "--rate"),
        (["--rate", "50"], "90"),
        (["--rat", "360"], "--rate"),
        (["--qt-algorithm", "x"], "laguna"),
    ],
)
def test_bad_input_is_one_line_with_the_mend(analyze, recording, arguments, mend):
    status, out, err = analyze(recording[0], *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert mend in err


@pytest.mark.parametrize("flags", [["--json"], []])
def test_several_cores_print_what_one_prints(analyze, flags):
    files = ["sim:vt?duration_s=60", "nowhere.hea", *(f"sim?duration_s={1 + n / 10}" for n in range(18))]
    alone, (status, out, err) = (analyze(*flags, "--jobs", jobs, *files) for jobs in "12")
    assert (status, out) == (2, alone[1])
    assert err.count("bedside: nowhere.hea") == 1


@pytest.mark.parametrize(
    ("victim", "sign", "status", "words"),
    [
        ("all", signal.SIGINT, 130, ""),
        ("parent", signal.SIGKILL, -signal.SIGKILL, ""),
        ("worker", signal.SIGKILL, 2, "try --jobs 1"),
    ],
)
def test_no_worker_is_left_behind(tmp_path, victim, sign, status, words):
    files = ["sim?duration_s=1", *["sim?duration_s=900000"] * 3]
    command = [sys.executable, "-m", "bedside", "analyze", "--json", "--jobs", "2", *files]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        **pipes,
    ) as run:
        try:
            assert json.loads(run.stdout.readline())["duration_s"] == 1
            worker = int(Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()[0])
            os.kill({"all": -run.pid, "parent": run.pid, "worker": worker}[victim], sign)
            out, err = run.communicate(timeout=30)  # the pipes close only when every worker has gone
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert (run.returncode, out) == (status, "")
    assert words in err
    assert "Traceback" not in err
    assert victim == "parent" or not list(tmp_path.iterdir())


def test_an_endless_source_is_refused(analyze):
    assert "duration_s" in analyze("sim")[2]


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from bedside.ui.cli.main import main; main(['--help']); sys.exit('numpy' in sys.modules)"
    )
    assert (
        "analyze"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )
