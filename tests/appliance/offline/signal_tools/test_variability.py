import json
import tracemalloc

import numpy as np
import pytest

from bedside.appliance.offline.hrv import hrv_of
from bedside.appliance.offline.signal_tools.variability import variability_of
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.appliance.options import Options
from bedside.drivers.simulator import Simulator
from bedside.ui.cli.main import main


def test_a_spell_of_fibrillation_is_left_out(capfd):
    assert main(["hrv", "sim:af?duration_s=130&onset_s=80", "--json"]) == 0
    line = json.loads(capfd.readouterr().out)
    assert "Atrial fibrillation was left out." in line["notes"]
    assert line["mean_hr"] == pytest.approx(72, abs=2)


def test_streaming_gives_what_the_whole_signal_gives():
    signal = WholeSignal.read(Simulator(duration_s=70))
    signal.samples[:, 14_980:15_020] = np.nan
    streamed, duration_s = variability_of(signal, Options(), lambda _: None)
    assert (streamed, duration_s) == (hrv_of(signal.analyse(), [(59.92, 60.08)]), 70)
    assert streamed.left_out > 0


def test_memory_does_not_grow_with_the_samples():
    def peak_bytes(duration_s):
        tracemalloc.start()
        variability_of(Simulator(duration_s=duration_s, rate_hz=2000), Options(), lambda _: None)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    shorter = peak_bytes(130)
    assert peak_bytes(250) < shorter + 1_500_000  # the added samples of two leads take 3.8 MB
