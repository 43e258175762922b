"""Whether the ECG is so clear that no pulse may gainsay it."""

import math
import statistics
from collections import deque

from bedside.appliance.analysis.pipeline import Tick

_CLEAR_BEAT, _CLEAR_WIDE_BEAT = 4.0, 3.5  # log-odds
_BEATS = 12  # those that make the heart rate
_RUN_BEATS = 6  # those that make a VT
_CALM_S = 8.0  # since a lead was last disturbed: a slow rate rests on this much
_RUN_CALM_S = 3.0
# Log-odds of VT by its waveform, whose beats may have no clear QRS: in any signal, and in a calm one.
_CLEAR_WAVES, _LIKELY_WAVES = 3.0, 2.0
_VERDICTS = 2


class EcgClarity:
    def __init__(self) -> None:
        self._scores: deque[float] = deque(maxlen=_BEATS)
        self._waves = deque([-math.inf], maxlen=_VERDICTS)
        self._t = 0.0
        self._noisy_s = self._jolted_s = -math.inf

    def step(self, tick: Tick) -> None:
        self._t, states = tick.t, tick.leads.states
        self._scores += [beat.score for beat in tick.found]
        self._waves += [verdict.vt for verdict in tick.waveforms]
        if "noisy" in states or "saturated" in states or not ("good" in states or "flat" in states):
            self._noisy_s = tick.t
        if any(tick.leads.recovering):
            self._jolted_s = tick.t

    @property
    def of_beats(self) -> bool:
        """Their rate, or their absence, is sure."""
        calm = self._t - max(self._noisy_s, self._jolted_s) > _CALM_S
        return calm and min(self._scores, default=0) > _CLEAR_BEAT

    @property
    def of_vt(self) -> bool:
        if min(self._waves) > _CLEAR_WAVES:
            return True
        clear_run = statistics.median(list(self._scores)[-_RUN_BEATS:] or [0]) > _CLEAR_WIDE_BEAT
        return self._t - self._noisy_s > _RUN_CALM_S and (clear_run or self._waves[-1] > _LIKELY_WAVES)
