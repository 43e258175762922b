"""The pulse rate, from those upstrokes that can be believed."""

import statistics
from collections.abc import Sequence
from itertools import pairwise

from bedside.appliance.analysis.pulse.detector import Upstroke

AVERAGED_S = 10.0
_COVERED = 0.4  # of that time, by intervals between clean pulses
_FEWEST = 2  # intervals
_LONGEST_S = 4.3  # of an interval, as for the heart rate
_HIDES_A_PULSE = 1.8  # times the middle interval
# Movement also makes waves that look alike. A pulse rises faster than it falls, or else keeps strict time.
_STEEP, _STRICT, _STRICT_FEWEST = 1.3, 0.1, 6
_MOSTLY_CLEAN = 0.6  # of the upstrokes


def pulse_bpm(upstrokes: Sequence[Upstroke]) -> float | None:
    """From the upstrokes of the last `AVERAGED_S`, and one before them."""
    pairs = [(a, b) for a, b in pairwise(upstrokes) if a.clean and b.clean and b.t - a.t < _LONGEST_S]
    intervals_s = [b.t - a.t for a, b in pairs]
    if len(pairs) < _FEWEST or sum(intervals_s) < _COVERED * AVERAGED_S:
        return None
    since_first = [each.clean for each in upstrokes if each.t >= pairs[0][0].t]
    if sum(since_first) < _MOSTLY_CLEAN * len(since_first):
        return None
    middle_s = statistics.median_low(intervals_s)
    strict = sum(abs(each / middle_s - 1) < _STRICT for each in intervals_s)
    steep = statistics.median(b.steepness for _, b in pairs) > _STEEP
    if not steep and strict < max(_STRICT_FEWEST, 0.7 * len(pairs)):
        return None
    whole_s = [each for each in intervals_s if each < _HIDES_A_PULSE * middle_s]
    return 60 * len(whole_s) / sum(whole_s)
