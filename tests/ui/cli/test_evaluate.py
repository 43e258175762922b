import json

import numpy as np
import pytest
import wfdb

from bedside.ui.cli.main import main
from tests.signals import simulated


def write(folder, name, mv, extension=None, marks=()):
    names = ["ii", "v5"]
    wfdb.wrsamp(name, 250, ["mV"] * 2, names, mv.T, fmt=["16"] * 2, write_dir=str(folder))
    if extension:
        times, symbols = zip(*marks, strict=True)
        wfdb.wrann(
            name, extension, np.rint(np.array(times) * 250).astype(int), list(symbols), write_dir=str(folder)
        )


@pytest.fixture
def evaluate(capfd, tmp_path):
    def call(*arguments):
        status = main(["evaluate", str(tmp_path), *arguments])
        out, err = capfd.readouterr()
        return err if status else json.loads(out) if "--json" in arguments else out

    return call


def test_beats_are_scored_against_the_labels(evaluate, tmp_path):
    mv, truth = simulated("pvc", 42)
    marks = [(beat.t, beat.label) for beat in truth]
    write(tmp_path, "a", mv, "atr", sorted([*marks[2:], (marks[5][0] + 0.4, "V")]))
    figures = evaluate("--json", "--skip", "0")["figures"]
    count, pvcs = len(truth), sum(label == "V" for _, label in marks)
    assert figures["beats"] == count - 1
    assert figures["se"] == pytest.approx(100 * (count - 2) / (count - 1))
    assert figures["ppv"] == pytest.approx(100 * (count - 2) / count)
    assert (figures["v_se"], figures["v_ppv"]) == pytest.approx((100 * pvcs / (pvcs + 1), 100))
    assert figures["af_se"] is None
    assert "--skip 0" in evaluate()


def test_qt_algorithms_are_compared_in_a_table_and_a_plot(evaluate, tmp_path):
    for name, qtc_ms in (("a", 380), ("b", 480)):
        mv, truth = simulated(seconds=10, qtc_ms=qtc_ms)
        beats = [(b.qrs_on, b.t, b.qrs_off, b.t_off - 0.1, b.t_off + 0.1) for b in truth[1:-1]]  # 100 ms late
        write(tmp_path, name, mv, "ii", [mark for beat in beats for mark in zip(beat, "(N)t)", strict=True)])
    answer = evaluate("--json", "--each", "--plot", str(tmp_path / "qt.svg"))
    assert list(answer["records"]) == ["a", "b"]
    assert answer["figures"]["t_off_mae"] == pytest.approx(100, abs=12)
    assert [(name, round(row["qt_bias"], -2)) for name, row in answer["qt_algorithms"].items()] == [
        ("default", -100),
        ("laguna", -100),
    ]
    assert "laguna: 2 of 2 records" in (tmp_path / "qt.svg").read_text()
    assert evaluate("--qt-algorithm", "laguna").splitlines()[-1].split()[:2] == ["laguna", "100.00"]


@pytest.mark.parametrize(
    "table",
    [
        b"record,alarm\nstop,true\nfine,false\nmiss,true\n",
        "Alarms\r\n\r\nAlarm;Record\r\nTRUE;stop\r\nFalse; fine\r\n;\r\n1;miss\r\n".encode("utf-16"),
    ],
)
def test_alarms_are_scored_against_verdicts(evaluate, tmp_path, table):
    for name, scenario in (("stop", "asystole"), ("fine", "normal"), ("miss", "normal")):
        write(tmp_path, name, simulated(scenario)[0])
    (tmp_path / "labels.csv").write_bytes(table)
    expected = {"records": 3, "true_kept": 50, "false_silenced": 100, "score": 200 / 7}
    assert evaluate("--json")["figures"] == pytest.approx(expected)


def test_vf_is_scored_by_episode(evaluate, tmp_path):
    write(tmp_path, "right", simulated("vf", 40)[0], "atr", [(20, "[")])
    write(tmp_path, "wrong", simulated("vf", 60, onset_s=40)[0], "atr", [(2, "["), (14, "]")])
    figures = evaluate("--json", "--task", "vf")["figures"]
    assert (figures["episodes"], figures["caught"], figures["in_10_s"]) == (2, 50, 50)
    assert figures["false_vf_per_h"] == pytest.approx(3600 / 68)


def test_vf_that_is_lost_or_called_asystole_counts_against_it(evaluate, tmp_path):
    write(tmp_path, "held", simulated("vf", 60)[0], "atr", [(20, "[")])
    mv = simulated("standstill", 60, onset_s=28)[0]  # its P waves are over 0.2 mV
    write(tmp_path, "lost", 1.2 * mv, "atr", [(20, "[")])
    figures = evaluate("--json", "--task", "vf")["figures"]
    assert (figures["held"], figures["called_asystole"]) == (50, 50)


def test_rhythms_are_scored_by_kind(evaluate, tmp_path):
    for name, scenario in (("a", "asystole"), ("b", "normal"), ("c", "normal"), ("d", "normal")):
        write(tmp_path, name, simulated(scenario, 35)[0])
    rows = ["record,kind,hr,must,never", "a,stop,0,asystole vf,", "b,stop,72,asystole,", "c,sinus,72,,vt"]
    (tmp_path / "labels.csv").write_text("\n".join([*rows, "d,fast,90"]))
    assert evaluate("--json")["figures"] == {"fast": 0, "sinus": 100, "stop": 50, "worst": 0}
    assert evaluate("--each").splitlines()[1].split() == ["a", "-", "-", "100.00", "100.00"]
    (tmp_path / "labels.csv").write_text("\n".join([*rows, "d,fast,quick"]))
    assert "line 5: hr is 'quick'" in evaluate()


def test_af_is_scored_by_strip(evaluate, tmp_path):
    for name, scenario in (("a", "af"), ("b", "normal"), ("c", "normal"), ("d", "asystole")):
        write(tmp_path, name, simulated(scenario, 40, **({} if scenario == "normal" else {"onset_s": 5}))[0])
    (tmp_path / "labels.csv").write_text("record,rhythm\na,AF\nb,af\nc,normal\nd,noisy\n")
    assert evaluate("--json")["figures"] == {"records": 4, "af_se": 50, "af_sp": 100, "false_arrest": 25}


def test_a_folder_without_labels_says_what_it_lacks(evaluate, tmp_path):
    assert "no WFDB records" in evaluate()
    write(tmp_path, "a", simulated(seconds=2)[0])
    assert "--labels" in evaluate()
