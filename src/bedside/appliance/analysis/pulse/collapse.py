"""A fast run of beats that may be ventricular, under which the pulse collapses, is VT."""

import statistics
from collections import deque
from collections.abc import Sequence

from bedside.appliance.alarms.condition import Condition
from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.pulse.detector import Upstroke
from bedside.appliance.limits import Limits
from bedside.appliance.measurements import LIMITS

_REAL = 2.5  # log-odds of being a beat at all
_POSSIBLE = 0.2  # the mean chance of being ventricular
_LASTS_S = 2.5  # after its last beat; classes come a second or two late
_BEFORE_S, _FEWEST, _CLEAN = 5.0, 3, 0.75  # the pulses that the run's are compared with
_ARRIVES_S = 0.7  # from a beat to its pulse, with an oximeter's own delay
_FASTER = 1.15  # than the pulse before
_COLLAPSED = 0.6  # of the pulse that each beat made before


class Collapse:
    def __init__(self) -> None:
        self._recent: deque[Classed] = deque(maxlen=round(LIMITS["vt_beats"].range[1]))
        self._run: list[float] = []  # the times of the latest such run's beats

    def add(self, beat: Classed, limits: Limits) -> None:
        """As for any VT, the last beat need not have its class yet."""
        self._recent.append(beat)
        count, longest_s = round(limits.vt_beats) - 1, 60 / limits.vt_rate
        run = list(self._recent)[-count:]
        if (
            len(run) == count
            and beat.next_rr_s < longest_s
            and all(each.rr_s < longest_s for each in run[1:])
            and all(each.beat.score > _REAL and min(each.beat.noise) < 0 for each in run)
            and not any(all(each.usual) or each.learning or each.paced for each in run)
            and statistics.fmean(each.ventricular for each in run) > _POSSIBLE
        ):
            times_s = [each.beat.at / RATE_HZ for each in run]
            self._run = [*self._run[:-1], *times_s[-2:]][-20:] if times_s[-2] in self._run else times_s

    def condition(self, upstrokes: Sequence[Upstroke], now_s: float) -> Condition | None:
        """`now_s` is the time up to which every pulse has been found."""
        if not self._run or now_s - self._run[-1] > _LASTS_S:
            return None
        first_s, last_s = self._run[0], self._run[-1]
        rr_s = (last_s - first_s) / (len(self._run) - 1)
        start_s, stop_s = first_s + _ARRIVES_S, min(last_s + rr_s + _ARRIVES_S, now_s)
        before = [each for each in upstrokes if first_s - _BEFORE_S < each.t < first_s]
        beats = (stop_s - start_s) / rr_s
        if beats < 3 or len(before) < _FEWEST or sum(each.clean for each in before) < _CLEAN * len(before):
            return None
        if _FASTER * rr_s > (before[-1].t - before[0].t) / (len(before) - 1):
            return None  # the rhythm goes on, and movement has spoiled both signals
        during = sum(each.size for each in upstrokes if start_s < each.t <= stop_s)
        if during / beats > _COLLAPSED * statistics.median(each.size for each in before):
            return None
        bpm = round(60 / rr_s)
        return Condition(f"{bpm} bpm, weak pulse", severity=bpm, hr=bpm, began=first_s, until=last_s)
