"""How steady the latest pulses are."""

import statistics
from collections.abc import Sequence
from itertools import pairwise

import msgspec

from bedside.appliance.analysis.pulse.detector import Upstroke

_SPURIOUS = 0.35  # of the middle size: an upstroke this small, and unlike the others, is passed over


class Steadiness(msgspec.Struct, frozen=True):
    for_s: float
    intervals: int  # at least
    likeness: float  # the least of any pulse
    spread: float  # the most that an interval differs from the middle one, as a ratio
    size: float  # the smallest, as a share of the middle one
    steepness: float = 0  # the middle one


def steady_bpm(upstrokes: Sequence[Upstroke], now_s: float, needed: Steadiness) -> float:
    """The rate of the pulse, if it has lately been that steady and still is; otherwise 0."""
    count = max(sum(each.t > now_s - needed.for_s for each in upstrokes), needed.intervals) + 1
    if len(upstrokes) < count:
        return 0
    middle = statistics.median(each.size for each in upstrokes[-count:])
    pulses = [each for each in upstrokes[-count:] if each.clean or each.size > _SPURIOUS * middle]
    if len(pulses) <= needed.intervals:
        return 0
    if any(each.likeness < needed.likeness or each.size < needed.size * middle for each in pulses):
        return 0
    if 2 * sum(each.clean for each in pulses) <= len(pulses):
        return 0
    if statistics.median(each.steepness for each in pulses) < needed.steepness:
        return 0
    intervals_s = [b.t - a.t for a, b in pairwise(pulses)]
    middle_s, longest_s = statistics.median(intervals_s), max(*intervals_s, now_s - pulses[-1].t)
    if max(longest_s / middle_s, middle_s / min(intervals_s)) > needed.spread:
        return 0
    return 60 / statistics.fmean(intervals_s)
