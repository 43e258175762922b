"""The shapes of one beat in leads II and V5, and its sounds.

Every wave is zero outside its own onset and end, so the true values are exact.
"""

import numpy as np

from bedside.drivers.simulator._rhythm import TrueBeat, breath
from bedside.drivers.source import Samples

BEFORE_S = 0.25  # nothing of a beat lies further before its R peak
AFTER_T_S = 0.20  # nor further after its T wave
BREATH_GAIN = np.array([[0.06], [-0.04]])  # the heart's axis turns with each breath

# Heights in mV: a row for each lead, a column for each wave.
_NORMAL_MV = np.array(
    [  # Q      R     S      ST     T     U
        [-0.07, 1.10, -0.20, 0.030, 0.27, 0.012],
        [-0.11, 1.50, -0.42, 0.045, 0.36, 0.020],
    ]
)
_P_MV = np.array([[0.105, 0.060], [0.045, 0.050]])  # the right atrium, then the left
_VENTRICULAR_MV = np.array(
    [  # slur  main   notch  ST     T
        [0.25, 1.70, 0.35, -0.24, -0.45],
        [0.22, -1.80, -0.50, 0.26, 0.50],
    ]
)
_S1_HZ, _S2_HZ = 42.0, 58.0


def _humps(time_s: Samples, spans: list[tuple[float, float, float, float]]) -> Samples:
    """A hump of height 1 for each (onset, peak, end, power). A higher power has softer feet."""
    on, peak, off, power = np.array(spans).T[:, :, None]
    height = np.minimum((time_s - on) / (peak - on), (off - time_s) / (off - peak))
    humps: Samples = np.sin(np.pi / 2 * np.maximum(height, 0.0)) ** power
    return humps


def ecg_mv(beat: TrueBeat, time_s: Samples) -> Samples:
    """One beat in both leads."""
    on, r, j, end = beat.qrs_on, beat.t, beat.qrs_off, beat.t_off
    rise, fall, st = r - on, j - r, end - j
    if beat.label in "VQ":
        spans = [
            (on, on + 0.45 * rise, r, 1.5),
            (on + 0.15 * rise, r, r + 0.7 * fall, 2.8),
            (r, r + 0.5 * fall, j, 1.6),
            (r + 0.6 * fall, j + 0.2 * st, j + 0.8 * st, 1.2),
            (j, j + 0.55 * st, end, 1.7),
        ]
        wave = _VENTRICULAR_MV @ _humps(time_s, spans)
    else:
        t_peak = end - min(0.085, 0.36 * st)
        spans = [
            (on, on + 0.3 * rise, on + 0.6 * rise, 1.4),
            (on + 0.25 * rise, r, r + 0.54 * fall, 2.6),
            (r + 0.16 * fall, r + 0.5 * fall, j, 1.7),
            (r + 0.7 * fall, t_peak - 0.1 * st, end - 0.1 * st, 0.9),
            (max(j, t_peak - 0.17), t_peak, end, 1.0),
            (end + 0.01, end + 0.07, end + 0.17, 2.0),
        ]
        humps = _humps(time_s, spans)
        humps[4] **= np.where(time_s < t_peak, 3.2, 1.7)  # T rises slowly and ends crisply
        wave = _NORMAL_MV @ humps
    if beat.p_on is not None and beat.p_off is not None:
        p_on, p_s = beat.p_on, beat.p_off - beat.p_on
        atria = [
            (p_on, p_on + 0.42 * p_s, p_on + 0.8 * p_s, 1.4),
            (p_on + 0.3 * p_s, p_on + 0.68 * p_s, beat.p_off, 1.4),
        ]
        wave += _P_MV @ _humps(time_s, atria)
    scaled: Samples = wave * (1 + BREATH_GAIN * breath(r))
    return scaled


def st_shift(beat: TrueBeat, time_s: Samples) -> Samples:
    """Exactly 1 from the J point to the T wave, and 0 outside the beat."""
    rise = (time_s - beat.t) / (beat.qrs_off - beat.t)
    fall = (beat.t_off - time_s) / (0.4 * (beat.t_off - beat.qrs_off))
    shift: Samples = np.sin(np.pi / 2 * np.clip(np.minimum(rise, fall), 0, 1)) ** 2
    return shift


def heart_sounds(beat: TrueBeat, time_s: Samples, rate_hz: float) -> Samples:
    """S1 as the QRS ends and S2 as the T wave does, both fainter for a ventricular beat."""
    s1, s2 = beat.t + 0.015, beat.t_off - 0.015
    loudness = _humps(time_s, [(s1, s1 + 0.03, s1 + 0.12, 2.0), (s2, s2 + 0.018, s2 + 0.08, 2.0)])
    pitch_hz = np.minimum([[_S1_HZ], [_S2_HZ]], 0.3 * rate_hz)
    tones = np.sin(2 * np.pi * pitch_hz * (time_s - np.array([[s1], [s2]])))
    sounds: Samples = np.array([0.5, 0.25] if beat.label == "V" else [1.0, 0.65]) @ (loudness * tones)
    return sounds
