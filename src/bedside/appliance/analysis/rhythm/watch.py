"""From each tick's findings to the heart rate and the conditions of the rhythm."""

from collections.abc import Callable

from bedside.appliance.alarms.limits import Limits
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.rhythm.atrial import AtrialFibrillation
from bedside.appliance.analysis.rhythm.ectopy import Ectopy
from bedside.appliance.analysis.rhythm.fibrillation import Fibrillation
from bedside.appliance.analysis.rhythm.rate import HeartRate
from bedside.appliance.analysis.rhythm.silence import Silence

_HYSTERESIS_BPM = 2
_MOST_DOUBTS = 2  # of the last eight beats, for an extreme rate
_JITTER_S = 0.02  # so that a rate of exactly 15 is not asystole by turns


class RhythmWatch:
    def __init__(self, leads: int, start: int, is_active: Callable[[str], bool]) -> None:
        self._start, self._is_active = start, is_active
        self._silence = Silence(leads, start)
        self._rate = HeartRate()
        self._ectopy = Ectopy()
        self._fibrillation = Fibrillation()
        self._atrial = AtrialFibrillation()
        self.hr: int | None = None
        self.pvc_per_min: int | None = None

    def step(self, tick: Tick, limits: Limits) -> dict[str, str]:
        """The conditions present, each with its detail."""
        silent_s = self._take(tick, limits)
        at = tick.sure_until
        connected = any(state not in ("off", "gap") for state in tick.leads.states)
        bpm = self._rate.bpm(at)
        if self._fibrillation.vf:
            conditions = {"vf": ""}
        elif silent_s > limits.asystole_s + _JITTER_S:
            conditions = {"asystole": f"no beat for {limits.asystole_s:g} s"}
        else:
            conditions = dict(self._ectopy.conditions(at))
            if self._fibrillation.vt:
                conditions.setdefault("vt", "")
            if silent_s > limits.pause_s:
                conditions["pause"] = f"over {limits.pause_s:g} s"
        measurable = connected and "vf" not in conditions and "asystole" not in conditions
        # The waves of VF can pass for beats, at any rate. Only a fast run of clear ones is a rate.
        if self._fibrillation.suspected and (self._rate.doubts or (bpm or 0) < limits.extreme_tachy):
            measurable = False
        self.hr = round(bpm) if bpm and measurable else None
        self.pvc_per_min = None
        if self.hr is not None:
            self.pvc_per_min = self._ectopy.per_minute(at)
            conditions |= self._rate_conditions(self.hr, self._silence.seen_s(at), limits)
            if self.pvc_per_min > limits.pvc_per_min:
                conditions["pvc_rate"] = f"{self.pvc_per_min} > {limits.pvc_per_min:g} a minute"
            if self._atrial.present:
                conditions["af"] = ""
        return conditions

    def _take(self, tick: Tick, limits: Limits) -> float:
        """Hand out the findings, and return the longest silence that this tick knows of."""
        silence = self._silence
        for look in tick.looks:
            self._fibrillation.add(look)
        silence.tick(tick.leads)
        silent_s = 0.0
        for beat in tick.found:
            if beat.at >= self._start:
                silent_s = max(silent_s, silence.seen_s(beat.at))
                self._rate.add(beat, silence.blind_s)
                silence.beat(beat)
        for classed in tick.classed:
            if classed.beat.at >= self._start:
                self._ectopy.add(classed, limits)
        for marked in tick.marked:
            self._atrial.add(marked)
        return max(silent_s, silence.so_far_s(tick.sure_until))

    def _rate_conditions(self, hr: int, silent_s: float, limits: Limits) -> dict[str, str]:
        conditions = {}
        if hr < limits.hr_low + _HYSTERESIS_BPM * self._is_active("hr_low"):
            conditions["hr_low"] = f"{hr}, limit {limits.hr_low:g}"
        if hr > limits.hr_high - _HYSTERESIS_BPM * self._is_active("hr_high"):
            conditions["hr_high"] = f"{hr}, limit {limits.hr_high:g}"
        if self._rate.doubts > _MOST_DOUBTS:
            return conditions
        slow = self._rate.sudden_bpm(silent_s)
        if slow and slow < limits.extreme_brady + _HYSTERESIS_BPM * self._is_active("extreme_brady"):
            conditions["extreme_brady"] = f"{slow:.0f}, limit {limits.extreme_brady:g}"
        if hr > limits.extreme_tachy - _HYSTERESIS_BPM * self._is_active("extreme_tachy"):
            conditions["extreme_tachy"] = f"{hr}, limit {limits.extreme_tachy:g}"
        return conditions
