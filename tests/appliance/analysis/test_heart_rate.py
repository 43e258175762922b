"""The heart-rate meter, on the signals that a test generator makes."""

import numpy as np
import pytest

from bedside.appliance.events import Beat
from bedside.drivers.files import open_file
from tests.signals import pulses, simulated, steady, watch, watch_source


@pytest.mark.parametrize("bpm", [15, 20, 30, 60, 120, 200, 250, 300])
def test_range(bpm):
    seen = watch(pulses(steady(bpm, 30), 30), 500)
    assert set(seen.rates(15)) == {bpm}
    assert "asystole" not in seen.raised


@pytest.mark.parametrize("rate_hz", [125, 128, 249.89, 360, 1000, 2000])
@pytest.mark.parametrize("sign", [1, -1])
def test_every_beat_is_found_in_time_at_any_rate_and_polarity(rate_hz, sign):
    mv, truth = simulated(seconds=12, rate_hz=rate_hz)
    seen = watch(sign * mv[0] + 300, rate_hz)
    assert seen.beat_times == pytest.approx([beat.t for beat in truth], abs=0.012)
    assert max(e.reported_t - e.t for e in seen.events if hasattr(e, "reported_t")) < 0.32


def test_narrow_beats_and_blunt_ones_between_them_are_announced_in_time():
    sharp, blunt = steady(37, 40), steady(37, 40, start=1.1)
    mv = pulses(sharp, 40, mv=2, ms=40, t_mv=0.3) + pulses(blunt, 40, mv=1.5, ms=130, t_mv=-0.4)
    beats = watch(mv, 500).of(Beat)
    assert len(beats) == len(sharp) + len(blunt)
    assert np.percentile([beat.reported_t - beat.t for beat in beats], 95) < 0.3


@pytest.mark.parametrize("mv", [0.5, 5, -0.5])
@pytest.mark.parametrize("ms", [40, 70, 120])
def test_pulses_that_must_count(mv, ms):
    assert set(watch(pulses(steady(80, 16), 16, mv=mv, ms=ms), 500).rates(8)) == {80}


@pytest.mark.parametrize("rate_hz", [250, 500, 2000])
@pytest.mark.parametrize(("mv", "ms"), [(0.15, 70), (0.15, 120), (1, 10), (-1, 10)])
def test_pulses_that_must_not(mv, ms, rate_hz):
    assert len(watch(pulses(steady(80, 16), 16, mv=mv, ms=ms, rate_hz=rate_hz), rate_hz).beat_times) == 0


@pytest.mark.parametrize("t_mv", [0.6, 1.0, 1.2, 1.4])
def test_a_tall_t_wave_is_not_a_beat(t_mv):
    assert set(watch(pulses(steady(80, 20), 20, ms=100, t_mv=t_mv), 500).rates(5)) == {80}


@pytest.mark.parametrize(("bpm", "alarm"), [(120, None), (40, "hr_low"), (135, "hr_high")])
def test_a_step_shows_within_8_s(bpm, alarm):
    seen = watch(pulses(np.r_[steady(80, 20), steady(bpm, 40, start=20)], 40), 500)
    assert seen.vitals(20).hr == 80
    assert set(seen.rates(28)) == {bpm}
    assert seen.raised[alarm] <= 30 if alarm else not seen.raised


@pytest.mark.parametrize(("rate_hz", "width"), [(250, 1), (500, 1), (1000, 2), (2000, 4)])
@pytest.mark.parametrize("mv", [2, -700])
def test_pacing_pulses_are_never_beats(rate_hz, width, mv):
    """The heart follows the pacemaker for 10 s, and then stops while it goes on."""
    signal = pulses(steady(70, 10), 20, rate_hz=rate_hz)
    for start in np.rint((steady(70, 20) - 0.04) * rate_hz).astype(int):
        signal[start : start + width] += mv
    seen = watch(signal, rate_hz)
    assert len(seen.beat_times) == len(steady(70, 10))
    assert seen.raised["asystole"] < 15


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60)])
def test_the_aami_bigeminy_waveforms(recordings, name, bpm):
    rates = watch_source(open_file(str(recordings / "misc" / f"{name}.csv"), rate_hz=720)).rates(20)
    assert rates == pytest.approx([bpm] * len(rates), abs=2)
