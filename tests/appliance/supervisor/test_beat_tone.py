from types import SimpleNamespace

import numpy as np
import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.events import Annunciation
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.simulator import Simulator


def beeps(source, start_s):
    """When each beat tone began, its pitch and its length."""
    heard, monitor = [], Monitor(source.info)

    def play(sound, gain):
        pitch_hz = np.abs(np.fft.rfft(sound.samples, tones.RATE_HZ)).argmax()
        heard.append((now_s, pitch_hz, len(sound.samples) / tones.RATE_HZ))

    speaker = SimpleNamespace(play=play, verify=lambda: None)
    sounder = Sounder(lambda: speaker, 7, True, source.info.place_of("pleth"))
    for block in source.blocks(10):
        now_s = block.stop / 250
        sounder.take([event for event in monitor.feed(block) if not isinstance(event, Annunciation)], now_s)
    return np.array([each for each in heard if each[0] > start_s]).T


def test_the_pitch_falls_with_the_saturation():
    _, pitches_hz, _ = beeps(Simulator("desat", onset_s=5, duration_s=30), 3)
    assert (pitches_hz[0], pitches_hz[-1]) == pytest.approx((807, 540), rel=0.04)
    assert len(set(pitches_hz)) > 10


def test_without_a_saturation_it_does_not_sound_like_a_good_one():
    assert beeps(Simulator("probe_off", onset_s=3, duration_s=9), 5)[2].max() < 0.02


def test_without_an_ecg_it_follows_the_pulse():
    times_s, _, _ = beeps(Simulator("lead_off", signals="all", onset_s=10, length_s=30, duration_s=32), 20)
    assert len(times_s) > 12
    assert np.diff(times_s) == pytest.approx(60 / 72, abs=0.08)
