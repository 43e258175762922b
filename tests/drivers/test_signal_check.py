import re

import numpy as np
import pytest

from bedside.drivers.signal_check import check_lead
from bedside.drivers.source import Block
from tests.chips.analog import Patient


@pytest.mark.parametrize("rate_hz", [130, 250, 500])
@pytest.mark.parametrize(("noise_uv", "hum_uv"), [(10, 0), (10, 200), (40, 100)])
def test_noise_and_hum_are_measured_under_an_ecg(rate_hz, noise_uv, hum_uv):
    times_s = np.arange(5 * rate_hz) / rate_hz
    added_uv = np.random.default_rng(0).normal(0, noise_uv, len(times_s)) + hum_uv * np.sin(
        100 * np.pi * times_s
    )
    mv = 120 + Patient(0).trace(0, times_s) + added_uv / 1000
    mv[200:210] = np.nan
    check = check_lead("II", [Block(0, mv[None])], 0, rate_hz)
    noise, at_50, at_60 = map(float, re.findall(r"([\d.]+) µV", check.report_text))
    assert check.ok and "mV" not in check.report_text
    assert noise == pytest.approx(noise_uv, rel=0.3)
    assert (at_50, at_60) == pytest.approx((hum_uv, 0), abs=noise_uv / 2 + 5)
