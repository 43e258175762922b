"""What follows from the beats and from breathing: pleth, chest impedance, saturation and cuff pressure."""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bedside.drivers.simulator._background import Background
from bedside.drivers.simulator._rhythm import TrueBeat
from bedside.drivers.simulator._scenarios import Script
from bedside.drivers.source import Samples

TRANSIT_S = 0.22  # from the R peak to the foot of the pulse at the finger
SPO2_HOLD_S = 8.0  # a module gives up this long after the last pulse
RIPPLE = 0.08  # of a breath's depth: what the heart adds to the chest's impedance
LOWEST_SPO2 = 72.0
RECOVERY_S = 20.0
# How long the saturation holds, and then how many per cent it loses a second. Far quicker than life.
_FALLS = {"desat": (0.0, 0.6), "apnoea": (25.0, 0.4)}
# How long breathing goes on.
_BREATHING_STOPS_S = {"apnoea": 0.0} | dict.fromkeys(("asystole", "standstill", "vf", "fine_vf", "pea"), 15.0)
_BREATH_FADE_S = 1.5
_STROKE = {"N": 1.0, "S": 0.8, "Q": 0.9, "V": 0.45}
_CUFF_FIRST_S, _CUFF_EVERY_S = 5, 300


@dataclass(frozen=True)
class Pulse:
    t: float  # its foot, at the finger
    size: float  # 1 is usual, and 0 is a beat that moves no blood
    cycle_s: float


def pulses(script: Script, beats: Iterable[TrueBeat]) -> Iterator[Pulse]:
    """One for each beat. An early beat finds the heart half filled, and the one after a pause overfull."""
    last_t, cycle_s = None, 60 / script.resting_bpm
    for beat in beats:
        rr_s = cycle_s if last_t is None else min(beat.t - last_t, 2 * cycle_s)
        episode = script.at(beat.t)
        size = _STROKE[beat.label] * min((rr_s / cycle_s) ** 1.3, 1.2)
        last_t, cycle_s = beat.t, cycle_s + 0.25 * (rr_s - cycle_s)
        yield Pulse(beat.t + TRANSIT_S, 0.0 if episode and episode.event == "pea" else size, cycle_s)


class Circulation:
    def __init__(
        self, script: Script, background: Background, seed: int, spo2: float, resp_rate: float
    ) -> None:
        self._script, self._background, self._seed = script, background, seed
        self._spo2, self._breath_hz = spo2, resp_rate / 60

    def draw(self, time_s: Samples, near: Sequence[Pulse]) -> Samples:
        """Pleth from 0 to 100, impedance in ohms, and SpO2. `near` reaches back by SPO2_HOLD_S."""
        breath = self._breath(time_s)
        flow, ripple, found = np.zeros((3, len(time_s)))
        for pulse in (pulse for pulse in near if pulse.size):
            span = slice(*np.searchsorted(time_s, (pulse.t - TRANSIT_S, pulse.t + SPO2_HOLD_S)))
            cycles = (time_s[span] - pulse.t) / min(pulse.cycle_s, 0.85)
            flow[span] += pulse.size * _pulse_wave(cycles)
            ripple[span] += pulse.size * _pulse_wave(cycles + 0.15 / min(pulse.cycle_s, 0.85))
            found[span] = 1
        noise = np.random.default_rng([self._seed, 2, int(time_s[0])]).standard_normal((2, len(time_s)))
        waves = np.stack([18 + 58 * flow * (1.04 - 0.08 * breath), breath - RIPPLE * ripple])
        waves += np.array([[0.1], [0.003]]) * noise
        for episode in self._script.between(time_s[0], time_s[-1]):
            if (
                episode.event == "noise"
                and (motion := self._background.episode_mv(episode, time_s)) is not None
            ):
                waves += np.array([[12.0], [0.4]]) * motion
        return np.vstack([waves, np.where(found, self._saturation(time_s), np.nan)])

    def cuff_mmhg(self, second: int, near: Sequence[Pulse]) -> tuple[int, int, int] | None:
        """Systolic, diastolic and mean, when a reading is due and there is a pulse to take it from."""
        if second % _CUFF_EVERY_S != _CUFF_FIRST_S:
            return None
        if not any(pulse.size and 0 <= second - pulse.t < 3 for pulse in near):
            return None
        rng = random.Random(f"{self._seed} {second}")
        systolic, diastolic = round(rng.gauss(120, 4)), round(rng.gauss(76, 3))
        return systolic, diastolic, round((systolic + 2 * diastolic) / 3)

    def _breath(self, time_s: Samples) -> Samples:
        """From 0, breathed out, to about 1."""
        phase = 2 * np.pi * self._breath_hz * time_s + 0.8 * np.sin(0.19 * time_s) * min(
            1, self._breath_hz / 0.24
        )
        depth = 1 + 0.1 * np.sin(0.31 * time_s)
        for episode in self._script.between(time_s[0], time_s[-1]):
            if (after_s := _BREATHING_STOPS_S.get(episode.event)) is not None:
                inside_s = np.minimum(time_s - episode.start_s - after_s, episode.stop_s - time_s)
                depth *= 1 - np.clip(inside_s / _BREATH_FADE_S, 0, 1)
        breath: Samples = depth * ((1 + np.sin(phase)) / 2) ** 1.3
        return breath

    def _saturation(self, time_s: Samples) -> Samples:
        time_s = np.floor(time_s)  # a module renews it once a second
        spo2 = self._spo2 + 0.6 * np.sin(time_s / 13)
        for episode in self._script.between(max(time_s[0] - RECOVERY_S, 0), time_s[-1]):
            if episode.event in _FALLS:
                after_s, per_s = _FALLS[episode.event]
                fallen = per_s * (np.minimum(time_s, episode.stop_s) - episode.start_s - after_s)
                left = np.clip(1 - (time_s - episode.stop_s) / RECOVERY_S, 0, 1)
                spo2 -= np.clip(fallen, 0, max(self._spo2 - LOWEST_SPO2, 0)) * left
        return np.minimum(np.round(spo2), 100)


def _pulse_wave(cycles: Samples) -> Samples:
    """A quick rise to about 1, and a slow fall with the dicrotic wave on it."""
    x = np.maximum(cycles, 0)
    forward = (x / 0.17) ** 3 * np.exp(3 - 3 * x / 0.17)
    run_off = (x / 0.42) ** 2.2 * np.exp(2.2 - 2.2 * x / 0.42)
    reflected = np.exp(-(((x - 0.52) / 0.09) ** 2)) * (x > 0)
    wave: Samples = 0.8 * forward + 0.3 * run_off + 0.13 * reflected
    return wave
