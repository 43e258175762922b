"""What lies between and on top of the beats: fibrillation, atrial waves, pacing, wander, hum and artefact.

Each is a function of time alone, so any stretch can be drawn without the ones before it.
"""

import numpy as np

from bedside.drivers.simulator._rhythm import BREATH_HZ, FIRST_BEAT_S, FLUTTER_BPM, WIDE_QRS_S
from bedside.drivers.simulator._scenarios import Episode
from bedside.drivers.source import Samples

_KNOTS = 16381  # a prime, so that curves of different pace never repeat together
FADE_S = 0.25  # an episode comes and goes without a step
VF_HZ = 5.3
COARSE_VF_MV = 0.60
FINE_VF_MV = 0.085  # under 0.2 mV from peak to trough, on the whole
F_WAVE_HZ = 6.4
TORSADES_HZ = 4.0
TORSADES_TWIST_S = 3.2  # from one waist of the trace to the next
BLOCKED_P_BPM, BLOCKED_P_S = 84.0, 0.11
BLOCKED_P_MV = np.array([[0.24], [0.12]])  # as tall as a small QRS
PULSE_MV = np.array([[2.5], [-1.6]])
PULSE_TAU_S = 0.004  # what a 40 Hz amplifier makes of a pacing pulse


def pacing_mv(time_s: Samples, bpm: float) -> Samples:
    """A pacemaker's pulses, each just before the QRS that it may cause."""
    since = (time_s - (FIRST_BEAT_S - WIDE_QRS_S[0] - 2 * PULSE_TAU_S)) % (60 / bpm) / PULSE_TAU_S
    pulses: Samples = PULSE_MV * since * np.exp(1 - since)
    return pulses


class Background:
    """Two-lead signals in mV, drawn from seeded smooth random curves."""

    def __init__(self, seed: int, mains_hz: float, hum_mv: float) -> None:
        self._knots = np.random.default_rng([seed, 0]).standard_normal(_KNOTS)
        self._mains_hz = mains_hz
        self._hum_mv = hum_mv

    def wander_mv(self, time_s: Samples) -> Samples:
        breathing = np.sin(2 * np.pi * BREATH_HZ * time_s + 0.8 * np.sin(0.19 * time_s))
        wander: Samples = np.array([[0.025], [0.035]]) * breathing + 0.025 * self._pair(time_s, 0.3, 0)
        return wander

    def muscle_tone(self, time_s: Samples) -> Samples:
        """How strong muscle noise is just now, around 1."""
        return np.exp(0.25 * self._pair(time_s, 0.5, 2))

    def episode_mv(self, episode: Episode, time_s: Samples) -> Samples | None:
        """What an episode adds to the leads, if anything."""
        match episode.event:
            case "vf":
                wave = COARSE_VF_MV * self._fibrillation(time_s, VF_HZ)
            case "fine_vf":
                wave = FINE_VF_MV * self._fibrillation(time_s, 1.1 * VF_HZ)
            case "af":
                wave = np.array([[0.05], [0.025]]) * self._fibrillation(time_s, F_WAVE_HZ)
            case "flutter":
                phase = 2 * np.pi * FLUTTER_BPM / 60 * time_s
                teeth = np.sin(phase) + 0.4 * np.sin(2 * phase) + 0.12 * np.sin(3 * phase)
                wave = np.array([[0.12], [0.05]]) * teeth
            case "block" | "standstill":
                share = (time_s - episode.start_s - FADE_S) % (60 / BLOCKED_P_BPM) / BLOCKED_P_S
                wave = BLOCKED_P_MV * np.sin(np.pi * np.minimum(share, 1)) ** 2
            case "torsades":
                wave = self._torsades_mv(time_s)
            case "hum":
                phase = 2 * np.pi * self._mains_hz * time_s + 0.3 * self._curve(time_s, 0.1, 4)
                wave = self._hum_mv * np.array([[1.0], [0.7]]) * np.sin(phase + np.array([[0.0], [0.6]]))
            case "noise":
                wave = self._artefact_mv(time_s)
            case _:
                return None
        inside_s = np.minimum(time_s - episode.start_s, episode.stop_s - time_s)
        faded: Samples = wave * np.clip(inside_s / FADE_S, 0.0, 1.0)
        return faded

    def _fibrillation(self, time_s: Samples, mean_hz: float) -> Samples:
        """A wave of about unit height whose pace, shape and size keep drifting."""
        cycles = mean_hz * time_s + 0.45 * self._curve(time_s, 0.8, 5) + 0.09 * self._pair(time_s, 4.0, 6)
        phase = 2 * np.pi * cycles + np.array([[0.0], [1.9]])
        skew = 0.22 * np.sin(2 * phase + 1.5 * self._pair(time_s, 1.1, 8))
        size = 0.85 + 0.5 * np.tanh(0.8 * self._pair(time_s, 0.9, 10) + 0.4 * self._pair(time_s, 3.1, 12))
        wave: Samples = size * (np.sin(phase) + skew) + 0.17 * self._pair(time_s, 13.0, 14)
        return wave

    def _torsades_mv(self, time_s: Samples) -> Samples:
        """Wide, fast complexes that swell, shrink and turn over, as their axis goes round."""
        phase = 2 * np.pi * (TORSADES_HZ * time_s + 0.2 * self._curve(time_s, 0.7, 26))
        axis = np.pi * time_s / TORSADES_TWIST_S + np.array([[0.0], [1.1]])
        along = np.sin(phase) + 0.3 * np.sin(2 * phase + 1)
        wave: Samples = 1.1 * (np.cos(axis) * along + 0.25 * np.sin(axis) * np.cos(phase))
        return wave

    def _artefact_mv(self, time_s: Samples) -> Samples:
        """A restless patient: electrode motion, with jolts and bursts of muscle noise."""
        motion = 0.8 * self._pair(time_s, 1.7, 16) + 0.4 * self._pair(time_s, 9.0, 18)
        jolts = 0.5 * np.tanh(6 * self._pair(time_s, 3.3, 20))
        muscle = 0.3 * np.exp(0.4 * self._pair(time_s, 1.3, 22)) * self._pair(time_s, 83.0, 24)
        artefact: Samples = motion + jolts + muscle
        return artefact

    def _pair(self, time_s: Samples, knots_hz: float, stream: int) -> Samples:
        return np.stack([self._curve(time_s, knots_hz, stream + lead) for lead in (0, 1)])

    def _curve(self, time_s: Samples, knots_hz: float, stream: int) -> Samples:
        """A Catmull-Rom spline through random knots; each stream starts at another knot."""
        whole, u = np.divmod(time_s * knots_hz + 601.37 * stream, 1.0)
        a, b, c, d = self._knots[(whole.astype(np.int64) + np.arange(4)[:, None]) % _KNOTS]
        curve: Samples = b + u / 2 * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
        return curve
