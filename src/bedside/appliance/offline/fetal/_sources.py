"""Spatial separation of leads."""

import numpy as np
from scipy import signal

from bedside.appliance.offline.fetal._prepare import WORK_HZ, count, smooth
from bedside.appliance.offline.fetal._track import Beats, around
from bedside.drivers.source import Samples

_MOST_SOURCES = 8  # three for each heart, and two for noise
_ICA_STEPS, _ICA_SETTLED = 40, 0.999  # the components of plain noise never settle
_QRS = count(0.08)  # on either side of a beat
_FAINTEST = 1e-6  # of the largest power: a weaker direction is a lead derived from the others


def principal(leads: Samples) -> Samples:
    """Uncorrelated mixtures of unit power, the strongest first."""
    powers, directions = np.linalg.eigh(leads @ leads.T / leads.shape[1])
    kept = np.flatnonzero(powers > _FAINTEST * powers[-1])[::-1][:_MOST_SOURCES]
    mixtures: Samples = (directions[:, kept] / np.sqrt(powers[kept])).T @ leads
    return mixtures


def independent(leads: Samples) -> Samples:
    """Independent components. Loud stretches are turned down, or each burst would claim a component."""
    white = principal(leads)
    if len(white) < 2:
        return white
    power = smooth((white**2).sum(axis=0), 1.0)
    white = principal(white / np.sqrt(np.maximum(power, power.mean())))
    return _unmixing(white[:, ::2]) @ white


def _unmixing(white: Samples) -> Samples:
    """Hyvärinen's (1999) symmetric FastICA, with the log cosh contrast."""

    def orthogonal(rows: Samples) -> Samples:
        left, _, right = np.linalg.svd(rows)
        nearest: Samples = left @ right
        return nearest

    rows = orthogonal(np.random.RandomState(0).normal(size=(len(white), len(white))))
    for _ in range(_ICA_STEPS):
        slopes, before = np.tanh(rows @ white), rows
        rows = orthogonal(slopes @ white.T / white.shape[1] - (1 - slopes**2).mean(axis=1)[:, None] * rows)
        if np.abs((rows * before).sum(axis=1)).min() > _ICA_SETTLED:
            break
    return rows


def levelled(rows: Samples, seconds: float) -> Samples:
    """Each row over its own running RMS, which is not let fall far below the usual."""
    power = smooth(rows**2, seconds)
    floor = 0.25 * np.percentile(power[..., :: count(0.1)], 60, axis=-1, keepdims=True)
    floor = np.maximum(floor, _FAINTEST * power.max(axis=-1, keepdims=True)) + np.finfo(float).tiny
    level: Samples = rows / np.sqrt(np.maximum(power, floor))
    return level


def clearest(leads: Samples, beats: Beats) -> tuple[Samples, Beats]:
    """The mixture in which these beats stand out most, R wave up, and the beats moved onto that wave."""
    white = principal(leads)
    shape = np.median(around(white, beats, _QRS // 2, _QRS // 2), axis=1)
    weights = np.linalg.svd(shape, full_matrices=False)[0][:, 0]
    peak = int(np.abs(weights @ shape).argmax())
    moved = beats + peak - _QRS // 2
    return np.sign(weights @ shape[:, peak]) * weights @ white, moved[(moved >= 0) & (moved < white.shape[1])]


def pitch_hz(leads: Samples, beats: Beats) -> float:
    """The mean frequency of the usual beat: the narrower the QRS, the higher."""
    shape = np.median(around(leads, beats, _QRS, _QRS), axis=1) / leads.std(axis=1, keepdims=True)
    hz, power = signal.periodogram(shape, WORK_HZ, "hann", 256, detrend=False)
    return float(hz @ power.sum(axis=0) / (power.sum() + np.finfo(float).tiny))
