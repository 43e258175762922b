"""Deciding whether the best candidate is a fetal heart."""

import numpy as np
from scipy import ndimage

from bedside.appliance.offline.fetal._child import Candidate, find_child
from bedside.appliance.offline.fetal._prepare import WORK_HZ
from bedside.appliance.offline.fetal._sources import pitch_hz
from bedside.appliance.offline.fetal._track import Beats
from bedside.drivers.source import Samples

CLEAR_HEIGHT = 3.0  # standard deviations: a beat that could be seen without its neighbours
_LEAST_MERIT = 2.5  # noise scores about 0,
_LUCK = 80.0  # and a short stretch of it up to this over its seconds
_LOWEST_PITCH_HZ = 16.0  # P, T and flutter waves lie below, and a fetal QRS above
_NARROWER = 1.25  # a fetal QRS's pitch is usually half as high again as the mother's
# How closely the beats may keep to one, two, three or four points of the mother's cycle (0 to 1).
# A true child near twice her rate lingers at such points for a while, so those allow more.
_MOST_LOCKING = (0.4, 0.7, 0.8, 0.8)
_NEIGHBOURS = 7
_STRIDE = 1.4  # times the usual interval


def two_hearts(leads: Samples, first: Beats) -> tuple[Beats, Candidate | None]:
    """The mother's beats and the child, given the beats of the largest heart."""
    second = find_child(leads, first)
    if not _is_a_heart(second, first):
        return first, None
    if _is_the_child(second, leads, first):
        return first, second
    # Near term the child may be the larger: it is then both the faster and clearly the narrower.
    narrow_hz = _NARROWER * max(pitch_hz(second.rest, second.beats), _LOWEST_PITCH_HZ)
    if _interval(first) < _interval(second.beats) and pitch_hz(leads, first) > narrow_hz:
        child = find_child(leads, second.beats)
        if _is_a_heart(child, second.beats) and _is_the_child(child, leads, second.beats):
            return second.beats, child
    return first, None


def supported(child: Candidate) -> Beats:
    """The beats, without the stretches that the tracker crossed on rhythm alone."""
    usual = float(np.percentile(child.heights, 75))
    least = min(CLEAR_HEIGHT, 0.5 * usual)
    among_clear = ndimage.median_filter(child.heights, _NEIGHBOURS, mode="mirror") >= least
    # The tracker crosses an empty stretch in long strides, from one peak of noise to the next.
    strides = np.pad(np.diff(child.beats) > _STRIDE * _interval(child.beats), 1)
    doubtful = (strides[:-1] | strides[1:]) & (child.heights < 0.5 * usual)
    kept: Beats = child.beats[(among_clear | (child.heights >= 0.5 * usual)) & ~doubtful]
    return kept


def _interval(beats: Beats) -> float:
    return float(np.median(np.diff(beats)))


def _is_a_heart(candidate: Candidate, other: Beats) -> bool:
    """More than chance would give, and keeping its own time."""
    if candidate.merit < _LEAST_MERIT + _LUCK * WORK_HZ / candidate.rest.shape[1]:
        return False
    beats = supported(candidate)
    cycles = np.interp(beats[(beats >= other[0]) & (beats <= other[-1])], other, np.arange(len(other)))
    return len(cycles) >= _NEIGHBOURS and all(
        abs(np.exp(2j * np.pi * points * cycles).mean()) < most
        for points, most in enumerate(_MOST_LOCKING, 1)
    )


def _is_the_child(candidate: Candidate, leads: Samples, mother: Beats) -> bool:
    """A fetal QRS is narrow. To be believed in the slower heart, it must be clearly the narrower."""
    slower = _interval(candidate.beats) > _interval(mother)
    least_hz = pitch_hz(leads, mother) * (_NARROWER if slower else 1 / _NARROWER)
    return pitch_hz(candidate.rest, candidate.beats) > max(least_hz, _LOWEST_PITCH_HZ)
