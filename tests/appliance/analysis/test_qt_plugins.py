from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from bedside.appliance.analysis.qt.runner import PluginProcess, open_runner
from bedside.errors import BedsideError
from bedside.qt import AveragedBeat, QtMarks
from tests.signals import simulated, watch

BEAT = AveragedBeat(np.zeros(320), 250, 0.448, 0.8)
FIXED = (
    "from bedside.qt import QtMarks\ndef measure(beat):\n    print('a log')\n    return QtMarks(0.4, 0.8)\n"
)
HANGS = "def measure(beat):\n    while True: pass\n"


@pytest.fixture
def plugin(tmp_path):
    def write(code):
        (tmp_path / "mine.py").write_text(code)
        return str(tmp_path / "mine.py")

    return write


def test_the_example_works():
    mv, truth = simulated(seconds=20)
    with open_runner(str(Path(__file__).parents[3] / "examples" / "tangent_qt.py"), wait=True) as runner:
        assert watch(mv, runner=runner).vitals(20).qt_ms == pytest.approx(truth[-1].qt_ms, abs=25)


def test_an_installed_plugin_is_found_by_its_entry_point(plugin, tmp_path, monkeypatch):
    plugin(FIXED)
    (folder := tmp_path / "mine-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[bedside.qt_algorithms]\nfixed = mine:measure\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with open_runner("fixed", wait=True) as runner:
        runner.submit(BEAT)
        assert runner.poll().marks == QtMarks(0.4, 0.8)


def test_an_unknown_name_is_refused_at_start():
    with pytest.raises(BedsideError, match=r"'lagoona'.*default, laguna"), open_runner("lagoona", wait=True):
        pass


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("def measure(beat):\n    raise ValueError('no\\nluck')", "ValueError: no luck"),
        ("def measure(beat:", "SyntaxError"),
        ("x = 1", "has no function measure"),
        ("def measure(beat):\n    return 400", "AttributeError"),
        (FIXED.replace("0.8", "float('nan')"), "not seconds within the beat"),
        ("import os\ndef measure(beat):\n    os._exit(3)", "its process ended"),
    ],
)
def test_a_broken_plugin_says_what_is_wrong(plugin, code, fault):
    with open_runner(plugin(code), wait=True) as runner:
        runner.submit(BEAT)
        assert fault in runner.poll().fault


@pytest.mark.parametrize("code", [HANGS, "def measure(beat):\n    raise ValueError"])
def test_a_plugin_that_hangs_or_raises_costs_only_qt(plugin, code):
    mv, _ = simulated("asystole")
    with closing(PluginProcess("file", plugin(code), wait=True, patience=0.02)) as runner:
        seen = watch(mv, runner=runner)
    usual = watch(mv)
    assert seen.raised == {**usual.raised, "qt_algorithm": seen.raised["qt_algorithm"]}
    assert seen.waves == usual.waves
    assert seen.rates() == usual.rates()
    assert (seen.vitals(18).qt_ms, seen.vitals(18).qt_reason) == (None, "algorithm failed")


def test_at_the_bedside_nothing_waits_for_it(plugin):
    with closing(PluginProcess("file", plugin(HANGS), wait=False, patience=1e6)) as runner:
        seen = watch(simulated("asystole")[0], runner=runner)
    assert "asystole" in seen.raised
    assert seen.vitals(18).qt_ms is None
