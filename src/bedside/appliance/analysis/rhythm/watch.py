"""From each tick's findings to the heart rate and the conditions of the rhythm."""

from collections.abc import Callable

from msgspec.structs import replace

from bedside.appliance.alarms.condition import Condition, over_limit, under_limit
from bedside.appliance.alarms.limits import Limits
from bedside.appliance.analysis.frontend import RATE_HZ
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
        self._shown_hr: int | None = None  # that of the last whole second, which the vitals carry
        self.pvc_per_min: int | None = None

    def step(self, tick: Tick, limits: Limits) -> dict[str, Condition]:
        """The conditions present."""
        silent_s, silent_span = self._take(tick, limits)
        waves = Condition(began=self._fibrillation.began, until=self._fibrillation.until)
        at = tick.sure_until
        connected = any(state not in ("off", "gap") for state in tick.leads.states)
        bpm = self._rate.bpm(at)
        if self._fibrillation.vf:
            conditions = {"vf": waves}
        elif silent_s > limits.asystole_s + _JITTER_S:
            conditions = {"asystole": _no_beat(silent_s, silent_span, f"{silent_s:.0f}")}
        else:
            conditions = dict(self._ectopy.conditions(at))
            if silent_s > limits.pause_s:
                conditions["pause"] = _no_beat(silent_s, silent_span, f"{silent_s:.1f}")
        measurable = connected and "vf" not in conditions and "asystole" not in conditions
        # The waves of VF can pass for beats, at any rate. Only a fast run of clear ones is a rate.
        if self._fibrillation.suspected and (self._rate.doubts or (bpm or 0) < limits.extreme_tachy):
            measurable = False
        self.hr = round(bpm) if bpm and measurable else None
        self._shown_hr = self.hr if tick.t.is_integer() else self._shown_hr
        if self._fibrillation.vt and conditions.keys().isdisjoint(("vf", "asystole", "vt")):
            conditions["vt"] = self._vt_by_waveform(waves, limits)
        self.pvc_per_min = None
        if self.hr is not None:
            self.pvc_per_min = self._ectopy.per_minute(at)
            conditions |= self._rate_conditions(self.hr, self._silence.seen_s(at), limits)
            if self.pvc_per_min > limits.pvc_per_min:
                count = self.pvc_per_min
                conditions["pvc_rate"] = over_limit(count, f"{count} a minute", limits.pvc_per_min)
            if self._atrial.present:
                conditions["af"] = Condition(severity=self.hr, hr=self.hr)
        return conditions

    def _take(self, tick: Tick, limits: Limits) -> tuple[float, tuple[float, float]]:
        """Hand out the findings. Returns the longest silence that this tick knows of, and its two ends."""
        silence = self._silence
        for look in tick.looks:
            self._fibrillation.add(look)
        silence.tick(tick.leads)
        silences = []
        for beat in tick.found:
            if beat.at >= self._start:
                silences.append((silence.seen_s(beat.at), (silence.last_beat_s, beat.at / RATE_HZ)))
                self._rate.add(beat, silence.blind_s)
                silence.beat(beat)
        for classed in tick.classed:
            if classed.beat.at >= self._start:
                self._ectopy.add(classed, limits)
        for marked in tick.marked:
            self._atrial.add(marked)
        running = silence.so_far_s(tick.sure_until), (silence.last_beat_s, tick.sure_until / RATE_HZ)
        return max([*silences, running])

    def _vt_by_waveform(self, waves: Condition, limits: Limits) -> Condition:
        """It has a rate only if its beats are clear, and fast enough to be the VT's own."""
        bpm = round(self._rate.recent_bpm() or 0)
        if self.hr is None or self._rate.doubts or bpm < limits.vt_rate:
            return waves
        return replace(waves, detail=f"{bpm} bpm", severity=bpm, hr=bpm)

    def _rate_conditions(self, hr: int, silent_s: float, limits: Limits) -> dict[str, Condition]:
        """The plain limits go by the rate on show, so that their detail never differs from it."""
        conditions, shown = {}, self._shown_hr
        if shown and shown < limits.hr_low + _HYSTERESIS_BPM * self._is_active("hr_low"):
            conditions["hr_low"] = self._too_slow(shown, str(shown), limits.hr_low)
        if shown and shown > limits.hr_high - _HYSTERESIS_BPM * self._is_active("hr_high"):
            conditions["hr_high"] = self._too_fast(shown, limits.hr_high)
        if self._rate.doubts > _MOST_DOUBTS:
            return conditions
        slow = self._rate.sudden_bpm(silent_s)
        if slow and slow < limits.extreme_brady + _HYSTERESIS_BPM * self._is_active("extreme_brady"):
            text = f"{slow:.0f} over 3 beats"
            conditions["extreme_brady"] = self._too_slow(round(slow), text, limits.extreme_brady)
        if hr > limits.extreme_tachy - _HYSTERESIS_BPM * self._is_active("extreme_tachy"):
            conditions["extreme_tachy"] = self._too_fast(hr, limits.extreme_tachy)
        return conditions

    def _too_slow(self, hr: int, text: str, limit: float) -> Condition:
        began, until = self._rate.span(lambda bpm: bpm < limit + _HYSTERESIS_BPM)
        return replace(under_limit(hr, text, limit), hr=hr, began=began, until=until)

    def _too_fast(self, hr: int, limit: float) -> Condition:
        began, until = self._rate.span(lambda bpm: bpm > limit - _HYSTERESIS_BPM)
        return replace(over_limit(hr, str(hr), limit), hr=hr, began=began, until=until)


def _no_beat(silent_s: float, ends: tuple[float, float], text: str) -> Condition:
    return Condition(f"no beat for {text} s", severity=silent_s, began=ends[0], until=ends[1])
