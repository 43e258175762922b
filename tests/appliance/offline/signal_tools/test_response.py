import numpy as np
import pytest
from scipy import signal

from bedside.appliance.dsp.filters import band_sections
from bedside.appliance.dsp.transfer import Zone, judge, measure_transfer
from bedside.appliance.offline.signal_tools.cleaning import Cleaning
from bedside.appliance.offline.signal_tools.response import (
    cleaning_mask,
    cleaning_response,
    monitor_mask,
    monitor_response,
)


def test_noise_in_the_output_lowers_the_coherence_and_not_the_gain():
    put_in, other = np.random.default_rng(0).standard_normal((2, 100_000))
    response = measure_transfer(put_in, 0.5 * (np.roll(put_in, 1) + other), 100, 1)
    assert response.gain_db == pytest.approx(-6.02, abs=0.7)
    assert response.coherence == pytest.approx(0.5, abs=0.06)
    assert response.phase_deg[:40] == pytest.approx(-3.6 * response.hz[:40], abs=5)


def test_the_measurement_is_the_design():
    response = monitor_response(250)
    kept = (response.hz > 0.1) & (response.hz < 110)
    design = signal.sosfreqz(band_sections("monitor", 250), response.hz[kept], fs=250)[1]
    assert response.gain_db[kept] == pytest.approx(20 * np.log10(np.abs(design)), abs=0.3)
    assert response.passband_hz() == pytest.approx((0.5, 40), rel=0.02)
    kept, broken = judge(response, [Zone(2, 20, -1, 1), Zone(45, 100, None, -20)])
    assert (kept.met, broken.met, round(broken.worst_hz)) == (True, False, 45)


@pytest.mark.parametrize(
    "chain", [(125, "monitor", "60"), (360, "diagnostic", "50"), (333.3, "surgical", "off")], ids=str
)
def test_each_band_meets_its_own_mask_and_not_anothers(chain):
    response = monitor_response(*chain)
    assert [verdict for verdict in judge(response, monitor_mask(*chain)) if not verdict.met] == []
    other = monitor_mask(chain[0], "diagnostic" if chain[1] == "monitor" else "monitor")
    assert not all(verdict.met for verdict in judge(response, other))


@pytest.mark.parametrize("lowpass", ["none", "butterworth", "chebyshev", "hann"])
def test_cleaning_meets_its_mask_with_no_phase_shift(lowpass):
    cleaning = Cleaning(mains="50", lowpass=lowpass, denoise="none")
    response = cleaning_response(250, cleaning)
    assert [verdict for verdict in judge(response, cleaning_mask(250, cleaning)) if not verdict.met] == []
    assert np.abs(response.phase_deg[response.gain_db > -6]).max() < 2
