"""The breathing rate, apnoea, and whether breathing can be watched at all."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from bedside.appliance.alarms.condition import Condition, Conditions
from bedside.appliance.analysis.breathing.detector import BreathDetector
from bedside.appliance.analysis.breathing.ripple import Piece, RippleFilter
from bedside.appliance.analysis.slow_wave import SlowWave
from bedside.appliance.measurements import Value
from bedside.drivers.source import Samples

_RATE_HZ, _CUTOFF_HZ = 50, 3.0  # a newborn in distress breathes twice a second
_BEATS_LATE_S = 1.0  # by then the ECG or the pleth has told of every beat
_AVERAGED_S, _MOST_AVERAGED, _FEWEST = 30.0, 30, 3  # breaths
_OVERDUE = 4  # intervals: a longer wait sets the rate by itself
_OVER_HISS = 4.0  # times its RMS: what the same noise makes in the band of breathing
_HISS_S = 4.0
_BLIND_S = 2.0  # without samples, before the rate is blanked
_NEW_CONTACT_S = 10.0  # after so long the electrodes may have been moved, and the depth is learned again
_DROWNED = 1.8  # times the depth: under such a ripple too many breaths are missed for a rate
_IN_STEP, _IN_STEP_BREATHS = 0.25, 9  # all but two of their intervals are this near the heart's
_FULL_DEPTH = 0.6


class BreathingWatch:
    def __init__(self, source_hz: float, start_s: float) -> None:
        self._wave = SlowWave(source_hz, start_s, _RATE_HZ, _CUTOFF_HZ)
        self._ripple, self._detector = RippleFilter(self._wave), BreathDetector()
        self._done = 0
        self._breaths_s: deque[float] = deque(maxlen=_MOST_AVERAGED + 1)  # since the last apnoea or gap
        self._last_s = self._seen_s = start_s  # the last breath, and how far the wave has been searched
        self._blind_s = 0.0  # since the last breath
        self._missing_s = self._still_s = 0.0  # for how long it has been so
        self._hiss = 0.0  # mean square
        self._ripple_height = 0.0
        self._in_step_s: float | None = None
        self._apnoea = False
        self.values: dict[str, Value] = {"resp_rate": None}
        self.notes: dict[str, str] = {}

    def feed(self, samples: Samples, *, off: bool = False) -> None:
        self._wave.feed(samples, off=off)

    def step(self, t: float, beats_s: Iterable[float], apnoea_s: float) -> Conditions:
        """`beats_s` are the heartbeats that have become known since the last step."""
        self._examine(self._wave.reach(t))
        for piece in self._ripple.step(beats_s, t - _BEATS_LATE_S):
            self._take(piece, apnoea_s)
        self.values, self.notes = {"resp_rate": None}, {}
        if self._missing_s > _BLIND_S:
            self._breaths_s.clear()
            if self._missing_s > _NEW_CONTACT_S and not self._apnoea:
                self._detector, self._blind_s = BreathDetector(), t - self._last_s
            self.notes = {"resp_rate": "no signal"}
            return {"resp_fault": "check the chest electrodes"}
        if self._detector.depth is None and self._still_s > _BLIND_S:
            self._blind_s = t - self._last_s
            self.notes = {"resp_rate": "no signal"}
            return {"resp_fault": "flat line: check the patient and the chest electrodes"}
        silent_s, allowed_s = t - _BEATS_LATE_S - self._last_s - self._blind_s, apnoea_s
        if self._detector.depth is None:  # the first few breaths cannot be counted yet
            silent_s, allowed_s = min(silent_s, t - self._detector.candidate_s), 1.5 * apnoea_s
        if silent_s > allowed_s and not self._apnoea:
            self._apnoea = True
            self._breaths_s.clear()
        if self._apnoea:
            return {"apnoea": self._no_breath(t)}
        if self._is_drowned():
            self.notes = {"resp_rate": "heart ripple"}
            return {"resp_fault": "in step with the heart: check the patient and the chest electrodes"}
        self.values = {"resp_rate": self._rate()}
        return {}

    def _examine(self, stop: int) -> None:
        start, self._done, wave = self._done, stop, self._wave
        if stop == start:
            return
        step_s, hiss = (stop - start) / _RATE_HZ, wave.hiss.read(start, stop)[0]
        missing = int(np.count_nonzero(wave.missing.read(start, stop)))
        self._blind_s += missing / _RATE_HZ
        # Samples that come only now and then do not end the blindness.
        change_s = (3 * missing - 2 * (stop - start)) / _RATE_HZ
        self._missing_s = min(max(self._missing_s + change_s, 0), _NEW_CONTACT_S + step_s)
        smooth = wave.smooth.read(start, stop)[0].tolist()
        still = max(smooth) - min(smooth) <= 1e-9 * abs(smooth[0])
        self._still_s = self._still_s + step_s if still else 0
        # A jolt is not hiss, and may raise the estimate only slowly.
        power = min(float(hiss @ hiss) / len(hiss), 4 * self._hiss or math.inf)
        self._hiss += (power - self._hiss) * step_s / min(_HISS_S, stop / _RATE_HZ)

    def _take(self, piece: Piece, apnoea_s: float) -> None:
        self._seen_s, self._ripple_height = piece.times_s[-1], piece.ripple
        for breath in self._detector.take(piece, _OVER_HISS * math.sqrt(self._hiss)):
            if self._apnoea and self._breaths_s and breath.t - self._breaths_s[-1] > apnoea_s / 2:
                self._breaths_s.clear()
            self._breaths_s.append(breath.t)
            # One gasp, or one jolt of the bed, does not end an apnoea.
            if not self._apnoea or len(self._breaths_s) > 1:
                self._apnoea, self._last_s, self._blind_s = False, breath.t, 0.0
        self._in_step_s = _interval_in_step(list(self._breaths_s)[-_IN_STEP_BREATHS:], piece.cycle_s)
        # Breathing that has drifted to the heart's rate, at its full depth, must not be learned as ripple.
        self._ripple.learns = not (
            self._in_step_s
            and piece.fast > _FULL_DEPTH * (self._detector.depth or math.inf)
            and self._seen_s - self._breaths_s[-1] < 2 * self._in_step_s
        )

    def _is_drowned(self) -> bool:
        """Whether what has been learned as ripple is so large that it hides breaths."""
        hiding = (
            self._in_step_s and self._breaths_s and self._seen_s - self._breaths_s[-1] > 3 * self._in_step_s
        )
        return self._ripple_height > (_FULL_DEPTH if hiding else _DROWNED) * (
            self._detector.depth or math.inf
        )

    def _rate(self) -> float | None:
        if len(self._breaths_s) < _FEWEST:
            return None
        recent = [t for t in self._breaths_s if t > self._seen_s - _AVERAGED_S]
        recent = recent if len(recent) >= _FEWEST else list(self._breaths_s)[-_FEWEST:]
        mean_s, running_s = (recent[-1] - recent[0]) / (len(recent) - 1), self._seen_s - recent[-1]
        if self._in_step_s:  # the longer intervals hide breaths that were taken for ripple
            return 60 / max(self._in_step_s, running_s / _OVERDUE)
        # A breath that is overdue lowers the rate before it comes.
        return 60 / max(mean_s, (self._seen_s - recent[0]) / len(recent), running_s / _OVERDUE)

    def _no_breath(self, t: float) -> Condition:
        silent_s = t - self._last_s
        text = f"no breath for {silent_s:.0f} s"
        if self._detector.depth is None:
            text = "no breath found: check the patient and the electrodes"
        elif self._ripple_height > _FULL_DEPTH * self._detector.depth:
            text += ", or in step with the heart"
        return Condition(text, severity=silent_s, began=self._last_s)


def _interval_in_step(breaths_s: list[float], cycle_s: float | None) -> float | None:
    """The mean interval of these breaths, if they come at about the heart's rate."""
    if not cycle_s or len(breaths_s) < _IN_STEP_BREATHS:
        return None
    near_s = [b - a for a, b in pairwise(breaths_s) if abs((b - a) / cycle_s - 1) < _IN_STEP]
    return sum(near_s) / len(near_s) if len(near_s) >= len(breaths_s) - 3 else None
