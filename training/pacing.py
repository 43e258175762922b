"""What is left of a pacing pulse after an amplifier's filters and the monitor's own blanking."""

import numpy as np
from scipy import signal

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.dsp.repair import PacerBlanker
from training.augment import Random, either_sign, log_uniform, one_of

PULSE_AT = 20  # samples into each shape
_LENGTH = 200
_OVERSAMPLING = 8


def _amplified(random: Random) -> np.ndarray:
    rate_hz, start = RATE_HZ * _OVERSAMPLING, PULSE_AT * _OVERSAMPLING - random.integers(8, 16)
    mv = np.zeros(_LENGTH * _OVERSAMPLING)
    mv[start : start + random.integers(1, 5)] = 1
    if random.random() < 0.5:  # the pacemaker recharges its capacitor
        tail = np.exp(-np.arange(len(mv) - start - 4) / (log_uniform(random, 0.004, 0.1) * rate_hz))
        mv[start + 4 :] -= tail / tail.sum() * mv.sum() * random.uniform(0.1, 1)
    corner_hz = one_of(random, [40, 40, random.uniform(33, 60), random.uniform(60, 150)])
    design = one_of(random, [signal.butter, signal.butter, signal.bessel])
    extra = {"norm": "mag"} if design is signal.bessel else {}
    mv = signal.lfilter(*design(one_of(random, [1, 2, 2, 4]), corner_hz, fs=rate_hz, **extra), mv)
    if corner_hz >= 40 and random.random() < 0.3:  # a second stage
        mv = signal.lfilter(*signal.butter(1, random.uniform(40, 80), fs=rate_hz), mv)
    mv = signal.lfilter(*signal.butter(1, one_of(random, [0.05, 0.5, 0.67, 1]), "highpass", fs=rate_hz), mv)
    if random.random() < 0.25:
        mv = signal.lfilter(*signal.iirnotch(one_of(random, [50, 60]), random.uniform(1, 8), rate_hz), mv)
    return signal.resample_poly(mv, 1, _OVERSAMPLING) if random.random() < 0.6 else mv[::_OVERSAMPLING]


def _ringing(random: Random) -> np.ndarray:
    """Behind the sharp digital filters of a commercial monitor."""
    at = np.arange(_LENGTH) - PULSE_AT
    carrier = np.cos(at * random.uniform(0.8, 2) + random.uniform(0, 6.3))
    return carrier * np.exp(-np.abs(at) / random.uniform(1, 5))


def pulse_shapes(random: Random, count: int = 600) -> list[np.ndarray]:
    shapes = []
    while len(shapes) < count:
        mv = _amplified(random) if random.random() < 0.75 else _ringing(random)
        mv = np.roll(mv, PULSE_AT - np.abs(mv).argmax()) * np.linspace(2, 0, _LENGTH).clip(0, 1)
        mv *= (
            one_of(random, [log_uniform(random, 0.25, 3), random.uniform(2, 10)])
            * either_sign(random)
            / np.abs(mv).max()
        )
        left = PacerBlanker(RATE_HZ, 1)(np.pad(mv, (0, 8))[None])[0, :_LENGTH]
        if np.abs(left).max() > 0.2:
            shapes.append(left.astype(np.float32))
    return shapes
