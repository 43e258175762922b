import numpy as np
import pytest

from bedside.appliance.dsp.wave_display import WaveDisplay
from bedside.drivers.simulator import Simulator
from tests.drivers.reading import samples_of


def swing(points, per_s, start_s, stop_s):
    return np.ptp(points[round(start_s * per_s) : round(stop_s * per_s)])


@pytest.mark.parametrize(("scenario", "row", "per_s", "cycle_s"), [("pea", 3, 62.5, 2), ("apnoea", 4, 25, 6)])
def test_any_unit_fills_the_lane_and_what_has_stopped_stays_flat(scenario, row, per_s, cycle_s):
    wave = 90_000 + 300 * samples_of(Simulator(scenario, duration_s=400))[row]
    points = WaveDisplay(250, per_s, cycle_s)(wave.tolist())
    assert swing(points, per_s, 20, 38) == pytest.approx(1.05, abs=0.2)
    assert swing(points, per_s, 80, 400) < 0.15


def test_it_does_not_depend_on_the_blocks_and_a_gap_stays_a_gap():
    wave = samples_of(Simulator("probe_off", duration_s=70))[3].tolist()
    whole, display = WaveDisplay(250, 62.5, 2)(wave), WaveDisplay(250, 62.5, 2)
    np.testing.assert_array_equal(
        np.hstack([display(wave[n : n + 7]) for n in range(0, len(wave), 7)]), whole
    )
    assert np.isnan(whole[1250:3125]).all()
    assert swing(whole, 62.5, 56, 70) == pytest.approx(1.05, abs=0.2)


def test_an_artefact_does_not_leave_the_wave_small():
    wave = samples_of(Simulator(signals="all", duration_s=90))[3]
    wave[250 * 40 : 250 * 55] *= 20
    assert swing(WaveDisplay(250, 62.5, 2)(wave.tolist()), 62.5, 72, 90) > 0.8
