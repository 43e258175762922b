"""The timing and the spectrum, measured on the rendered audio."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d

from bedside.appliance.alarms.tones import ALARMS, BEAT, RATE_HZ, SELF_TEST, render


def envelope(audio):
    peaks = maximum_filter1d(
        np.abs(audio.astype(float)), round(0.0025 * RATE_HZ)
    )  # the lowest pitch's period
    return np.pad(peaks / peaks.max(), 1)


def pulses_ms(audio, level=0.9):
    """The start and the end of each pulse."""
    return np.flatnonzero(np.diff(envelope(audio) > level)).reshape(-1, 2) * 1000 / RATE_HZ


def timing_ms(priority, level):
    pulses = pulses_ms(render(ALARMS[priority]), level)
    return pulses[:, 1] - pulses[:, 0], pulses[1:, 0] - pulses[:-1, 1]


# The sources do not say where on its slope a pulse begins, so both its foot and its top must be in range.
@pytest.mark.parametrize("level", [0.1, 0.9])
def test_high_is_three_and_two_twice(level):
    lengths, gaps = timing_ms("high", level)
    assert len(lengths) == 10
    assert all(75 <= length <= 200 for length in lengths)
    short = gaps[[0, 1, 3, 5, 6, 8]]
    assert all(50 <= gap <= 125 for gap in short)
    assert gaps[[2, 7]] == pytest.approx(2 * short[0] + lengths[0], abs=5)
    assert 350 <= gaps[4] <= 1300


@pytest.mark.parametrize("level", [0.1, 0.9])
@pytest.mark.parametrize(("priority", "count"), [("medium", 3), ("low", 2)])
def test_medium_and_low(priority, count, level):
    lengths, gaps = timing_ms(priority, level)
    assert len(lengths) == count
    assert all(125 <= ms <= 250 for ms in (*lengths, *gaps))


@pytest.mark.parametrize("priority", ALARMS)
def test_a_pulse_rises_in_a_tenth_to_a_fifth_of_its_length(priority):
    foot, top = (pulses_ms(render(ALARMS[priority]), level)[0] for level in (0.1, 0.9))
    assert all(0.1 <= (top[0] - foot[0]) / (end - start) <= 0.2 for start, end in (foot, top))


@pytest.mark.parametrize("priority", ALARMS)
def test_a_pulse_has_four_strong_harmonics(priority):
    pulse = render(ALARMS[priority])[: round(ALARMS[priority].pulse_s * RATE_HZ)]
    spectrum = np.abs(np.fft.rfft(pulse * np.hanning(len(pulse)), RATE_HZ))  # a bin for each Hz
    pitch_hz = int(spectrum.argmax())
    assert 150 <= pitch_hz <= 1000
    harmonics_db = 20 * np.log10(spectrum[2 * pitch_hz : 4000 : pitch_hz] / spectrum[pitch_hz])
    assert (harmonics_db > -15).sum() >= 4


def test_nothing_is_louder_than_what_is_more_urgent():
    peaks = [np.abs(render(burst)).max() for burst in (*ALARMS.values(), BEAT)]
    assert peaks == sorted(peaks, reverse=True)
    assert len(pulses_ms(render(SELF_TEST))) == 1
