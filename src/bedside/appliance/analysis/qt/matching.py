"""Finds the marks of one averaged beat in a later one, by matching their shapes.

A change in QT is found more exactly this way than as the difference of two separate measurements.
All places and lengths are in samples.
"""

from dataclasses import dataclass

import numpy as np

from bedside.appliance.analysis.beats.averaging import lowest
from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH
from bedside.drivers.source import Samples

_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9
_QRS, _QRS_SHIFTS = np.arange(BEFORE - 15, BEFORE + 15), np.arange(-10, 11)

_ST_SKIPPED = 8  # after the QRS, where its tail lies
_SHORTEST_ST_T = 20
_POINTS, _STEP = 48, 2.0  # the whole ST-T is compared at so many points, at lengths this far apart
_SHARES = np.linspace(0, 1, _POINTS)
_LEAST_AFTER, _MOST_AFTER = 5, 32  # what follows the T wave is matched too, up to the next P wave
_NEXT_P = 55  # before the next QRS peak

_LIMB = 16  # the last limb: short, so that a notch near the peak stays out of it
_NUDGES = np.arange(-8.0, 9)
_WIDTHS = np.exp(np.linspace(-0.3, 0.3, 7))  # the limb need not be stretched as much as the whole,
_WIDTH_COSTS = (np.log(_WIDTHS) / 0.3) ** 2  # but that is likeliest. In units of the best misfit,
_LEAST_MISFIT = 0.002  # which noise keeps above this
# Besides its gain, a limb may change its slope, the gain of what follows it, and its wander. Each of those
# has a price, or too little of its shape would be left.
_PRICES = np.array([0, 0.015, 0.05, 0.3])


@dataclass(frozen=True)
class Template:
    mv: Samples  # [lead, sample]
    qrs_on: float
    qrs_off: float
    t_off: float
    next_rr: float


@dataclass(frozen=True)
class Match:
    qrs_on: float
    t_off: float
    misfit: float  # the share of the ST-T's variance that the stretched template leaves unexplained


def match(template: Template, mv: Samples, next_rr: float, also_until: float = 0) -> Match:
    """`mv` holds the template's leads, in its order. The misfit covers the ST-T, and `mv` up to that place.

    The whole ST-T is stretched to find the T wave, and then its last limb alone places the end.
    """
    qrs_misfits = _misfits(template.mv[:, _QRS], mv.take(_QRS_SHIFTS[:, None] + _QRS, axis=1))
    shift = _QRS_SHIFTS.item(0) + lowest(qrs_misfits)
    old, new = (
        np.array([np.convolve(row, _SMOOTHING, "same") for row in each]) for each in (template.mv, mv)
    )
    start, end = min(template.qrs_off, template.t_off - _SHORTEST_ST_T), template.t_off

    def whole_misfits(changes: Samples, after: float, *, any_slope: bool) -> Samples:
        points = start + _ST_SKIPPED + _SHARES * (end + after - start - _ST_SKIPPED)
        places = points + shift + changes[:, None] * np.minimum((points - start) / (end - start), 1)
        return _misfits(_read(old, points), _read(new, places), any_slope=any_slope)

    changes = np.arange((start - end) / 2, max(min(BEFORE + next_rr, LENGTH) - end, 0), _STEP)
    change = changes.item(0) + _STEP * lowest(whole_misfits(changes, _LEAST_AFTER, any_slope=False))

    room = BEFORE + min(template.next_rr, next_rr - change) - _NEXT_P - end
    offsets = np.arange(-_LIMB, min(max(room, _LEAST_AFTER), _MOST_AFTER), dtype=float)
    widths = (1 + change / (end - start)) * _WIDTHS
    limbs = _NUDGES[:, None, None] + np.where(offsets < 0, offsets * widths[:, None], offsets)
    trials = _read(new, end + shift + change + limbs.reshape(-1, len(offsets)))
    costs = _limb_misfits(_read(old, end + offsets), trials, offsets).reshape(len(_NUDGES), -1)
    costs += (costs.min() + _LEAST_MISFIT) * _WIDTH_COSTS
    t_off = end + shift + change + _NUDGES.item(0) + lowest(costs.min(axis=1))

    misfit = whole_misfits(np.array([change]), max(offsets.item(-1), also_until - t_off), any_slope=True)
    return Match(template.qrs_on + shift, t_off, misfit.item())


def _read(mv: Samples, places: Samples) -> Samples:
    """[lead, ...] between the samples, and their end values beyond them."""
    places = np.minimum(np.maximum(places, 0), LENGTH - 1)
    whole = places.astype(np.intp)
    before = mv.take(whole, axis=1)
    values: Samples = before + (mv.take(whole + 1, axis=1, mode="clip") - before) * (places - whole)
    return values


def _limb_misfits(template: Samples, trials: Samples, offsets: Samples) -> Samples:
    """As `_misfits`, with the points at these offsets from the T end.

    A drug may flatten the T wave and leave the ST level and the U wave alone, so one gain cannot fit all.
    """
    weights = np.minimum(offsets + _LIMB + 1, _LIMB)
    weights = weights / weights.sum()
    shapes = np.empty((len(template), len(_PRICES), len(offsets)))
    shapes[:, 0], shapes[:, 1], shapes[:, 3] = template, np.minimum(offsets, 0), offsets
    shapes[:, 2] = (template - template[:, _LIMB, None]) * (offsets > 0)
    shapes, trials = ((mv - (mv @ weights)[..., None]) * np.sqrt(weights) for mv in (shapes, trials))
    products, shared = shapes @ shapes.mT, shapes @ trials.mT
    energy = products[:, 0, 0]
    sizes = np.linalg.solve(products + (products * _PRICES + 1e-15) * np.eye(len(_PRICES)), shared)
    explained = (sizes * shared).sum(axis=1) * (sizes[:, 0] > 0) / (np.vecdot(trials, trials) + 1e-18)
    misfits: Samples = 1 - energy @ explained / (energy.sum() + 1e-18)
    return misfits


def _misfits(template: Samples, trials: Samples, *, any_slope: bool = False) -> Samples:
    """[trial] from [lead, point] and [lead, trial, point]. Leads count by the size of their wave.

    Each may have its own level and gain, but not the opposite sign.
    """
    rows, count = np.concatenate([template[:, None], trials], 1), template.shape[1]
    rows -= rows.sum(axis=2, keepdims=True) / count
    if any_slope:
        ramp = np.arange(count) - (count - 1) / 2
        rows -= (rows @ ramp / (ramp @ ramp))[..., None] * ramp
    energies = np.vecdot(rows, rows) / count
    energy, shared = energies[:, 0], np.maximum(np.vecdot(rows[:, 1:], rows[:, :1]) / count, 0)
    explained = shared**2 / (energies[:, 1:] * energy[:, None] + 1e-18)
    misfits: Samples = 1 - energy @ explained / (energy.sum() + 1e-18)
    return misfits
