"""Abdominal leads made from two hearts whose beats are known."""

import numpy as np

from bedside.appliance.offline.scoring.matching import match

WAVES = ((-0.16, 0.025, 0.12), (-0.025, 0.01, -0.2), (0, 0.012, 1), (0.028, 0.011, -0.35), (0.24, 0.05, 0.3))


def rhythm(bpm, seconds, seed):
    """Beat times whose rate wanders by a few per cent."""
    rng = np.random.default_rng(seed)
    steps = np.arange(round(seconds * bpm / 50))
    sway = 0.03 * np.sin(steps / 5 + rng.uniform(0, 6)) + rng.normal(0, 0.004, len(steps))
    beats = np.cumsum(60 / bpm * (1 + sway)) - 0.1
    return beats[beats < seconds - 0.05]


def heart(beats, seconds, rate_hz, width, seed, leads=4):
    """P, Q, R, S and T (place, spread, height), each seen from its own direction, and swaying with breath."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    view, total = rng.choice([-1, 1], (leads, 1)) * rng.uniform(0.5, 1, (leads, 1)), 0
    for place, spread, height in WAVES:
        wave = np.exp(-0.5 * ((times - beats[:, None] - place * width) / (spread * width)) ** 2).sum(axis=0)
        total = total + height * wave * (view + rng.normal(0, 0.3, (leads, 1)))
    return total * (1 + 0.08 * np.sin(1.6 * times + rng.uniform(0, 6, (leads, 1))))


def abdomen(mother_bpm=78, child_bpm=141, size=0.15, seconds=15, rate_hz=250, leads=4):
    """The leads, the mother's beats and the child's. `size` is the child's R wave against the mother's."""
    mother, child = rhythm(mother_bpm, seconds, 1), rhythm(child_bpm, seconds, 2)
    mv = heart(mother, seconds, rate_hz, 1, 3, leads) + size * heart(child, seconds, rate_hz, 0.45, 4, leads)
    return mv + np.random.default_rng(5).normal(0, 0.01, mv.shape), mother, child


def f1(true, found):
    hits = sum(abs(true[i] - found[j]) <= 0.05 for i, j in match(true, found).items())
    return 200 * hits / (len(true) + len(found))
