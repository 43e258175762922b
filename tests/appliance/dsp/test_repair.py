import numpy as np
import pytest

from bedside.appliance.dsp.repair import GapBridge, PacerBlanker
from tests.signals import pulses, steady


def bridged(samples):
    samples = np.array([samples], float)
    return GapBridge(250, 1)(samples, np.isnan(samples))[0].tolist()


def test_a_short_gap_holds_the_value_and_keeps_the_level():
    assert bridged([5, 6, np.nan, np.nan, 8]) == [0, 1, 1, 1, 3]


def test_a_new_offset_after_a_long_gap_is_no_step():
    assert bridged([5, 6, *[np.nan] * 50, 300, 301])[-3:] == [1, 1, 2]


@pytest.mark.parametrize("block", [1, 3, 1000])
@pytest.mark.parametrize(("rate_hz", "width"), [(250, 1), (1000, 2), (2000, 4)])
def test_pacing_pulses_are_cut_out(rate_hz, width, block):
    mv = np.zeros((1, 200))
    mv[0, 50 : 50 + width], mv[0, 121 : 121 + width] = 700, -2
    blanker = PacerBlanker(rate_hz, 1)
    out = np.hstack([blanker(mv[:, i : i + block]) for i in range(0, 200, block)])
    assert out.shape == (1, 200 - blanker.delay)
    assert not out.any()


@pytest.mark.parametrize("rate_hz", [250, 1000])
def test_a_steep_qrs_and_strong_hum_are_not(rate_hz):
    hum = 10 * np.sin(2 * np.pi * 60 * np.arange(4 * rate_hz) / rate_hz)
    for mv in (pulses(steady(77, 4), 4, mv=5, ms=40, rate_hz=rate_hz), hum):
        out = PacerBlanker(rate_hz, 1)(mv[None])[0]
        assert np.array_equal(out, mv[: len(out)])
