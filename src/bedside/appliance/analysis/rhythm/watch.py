"""From each tick's findings to the heart rate and the conditions of the rhythm."""

from collections.abc import Callable

from msgspec.structs import replace

from bedside.appliance.alarms.condition import Condition, over_limit, under_limit
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.rhythm.capture import Capture
from bedside.appliance.analysis.rhythm.ectopy import Ectopy
from bedside.appliance.analysis.rhythm.fibrillation import Fibrillation
from bedside.appliance.analysis.rhythm.rate import HeartRate
from bedside.appliance.analysis.rhythm.silence import Silence
from bedside.appliance.analysis.rhythm.svt import Svt
from bedside.appliance.limits import Limits

_HYSTERESIS_BPM = 2
_MOST_DOUBTS = 2  # of the last eight beats, for an extreme rate
_JITTER_S = 0.02  # so that a rate of exactly 15 is not asystole by turns
_MAY_BE_VF = "no clear beats: may be VF"
_UNCONNECTED = frozenset(("off", "gap"))
_TOO_SLOW = ("asystole", "extreme_brady", "hr_low")


class RhythmWatch:
    def __init__(self, leads: int, start: int, is_active: Callable[[str], bool]) -> None:
        self._start, self._is_active = start, is_active
        self._silence = Silence(leads, start)
        self._rate = HeartRate()
        self._ectopy = Ectopy()
        self._fibrillation = Fibrillation()
        self._svt = Svt()
        self._capture = Capture()
        self.hr: int | None = None
        self._shown_hr: int | None = None  # that of the last whole second, which the vitals carry
        self.pvc_per_min: int | None = None
        self.pulses_s: list[float] = []  # the pacing pulses of the last tick

    def step(self, tick: Tick, limits: Limits, *, paced: bool = False) -> dict[str, Condition]:
        """The conditions present. `paced` says that staff have declared a pacemaker."""
        self._capture.declared_paced = paced
        silent_s, silent_span = self._take(tick, limits)
        at = tick.sure_until
        connected = not _UNCONNECTED.issuperset(tick.leads.states)
        if self._fibrillation.may_be_vf and not connected:  # that time without beats was no asystole
            self._silence = Silence(len(tick.leads.states), at)
        bpm, stopped = self._rate.bpm(at), silent_s > limits.asystole_s + _JITTER_S
        ectopy = self._ectopy.conditions(at)
        self._fibrillation.step(
            at, limits.vt_rate, connected=connected, beats_stopped=stopped, vt_by_beats="vt" in ectopy
        )
        waves = Condition(began=self._fibrillation.began, until=self._fibrillation.until)
        if self._fibrillation.vf:
            conditions = {"vf": waves}
        elif self._fibrillation.may_be_vf:
            conditions = {"vt": replace(waves, detail=_MAY_BE_VF)}
        elif stopped:
            conditions = {"asystole": _no_beat(silent_s, silent_span, f"{silent_s:.0f}")}
        else:
            conditions = dict(ectopy)
            if silent_s > limits.pause_s and not self._fibrillation.has_waves:
                conditions["pause"] = _no_beat(silent_s, silent_span, f"{silent_s:.1f}")
        measurable = connected and not (stopped or self._fibrillation.may_be_vf)
        # The waves of VF can pass for beats, at any rate. Only a fast run of clear ones is a rate.
        if self._fibrillation.suspected and (self._rate.doubts or (bpm or 0) < limits.extreme_tachy):
            measurable = False
        self.hr = round(bpm) if bpm and measurable else None
        self._shown_hr = self.hr if tick.t.is_integer() else self._shown_hr
        if self._fibrillation.vt and conditions.keys().isdisjoint(("vf", "asystole", "vt")):
            conditions["vt"] = self._vt_by_waveform(waves, limits)
        elif self._fibrillation.vt_degenerates and conditions.keys().isdisjoint(("vf", "asystole", "vt")):
            conditions["vt"] = Condition(_MAY_BE_VF)
        self.pvc_per_min = None
        if self.hr is not None:
            self.pvc_per_min = self._ectopy.per_minute(at)
            conditions |= self._rate_conditions(self.hr, self._silence.seen_s(at), limits)
            if self.pvc_per_min > limits.pvc_per_min:
                count = self.pvc_per_min
                conditions["pvc_rate"] = over_limit(count, f"{count} a minute", limits.pvc_per_min)
            if tick.af_began_s is not None:
                conditions["af"] = Condition(severity=self.hr, hr=self.hr, began=tick.af_began_s)
            elif "vt" not in conditions:
                conditions |= self._svt.conditions(at)
        pulses_s = self._capture.unanswered(at)
        if pulses_s and not conditions.keys().isdisjoint(_TOO_SLOW):
            conditions["no_capture"] = Condition(
                "pulses cause no beat", began=pulses_s[0], until=pulses_s[-1]
            )
        return conditions

    def _take(self, tick: Tick, limits: Limits) -> tuple[float, tuple[float, float]]:
        """Hand out the findings. Returns the longest silence that this tick knows of, and its two ends."""
        silence = self._silence
        for verdict in tick.waveforms:
            self._fibrillation.add(verdict)
        for pulse in tick.pulses:
            self._capture.add_pulse(pulse.at)
        believed = tick.pulses and self._capture.has_pacemaker
        self.pulses_s = [pulse.at / RATE_HZ for pulse in tick.pulses if believed and pulse.at >= self._start]
        silence.tick(tick.leads)
        silences = []
        for beat in tick.found:
            if beat.at >= self._start and self._capture.believes(beat):
                self._fibrillation.add_beat(beat)
                silences.append((silence.seen_s(beat.at), (silence.last_beat_s, beat.at / RATE_HZ)))
                self._rate.add(beat, silence.blind_s)
                silence.beat(beat)
        for classed in tick.classed:
            if classed.beat.at >= self._start:
                self._ectopy.add(classed, limits)
                self._fibrillation.add_class(classed)
                self._svt.add(classed, limits)
        running = silence.so_far_s(tick.sure_until), (silence.last_beat_s, tick.sure_until / RATE_HZ)
        return max(*silences, running) if silences else running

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
        active = self._is_active("extreme_tachy")
        fastest = limits.extreme_tachy - _HYSTERESIS_BPM * active
        if hr > fastest and (active or self._rate.is_mostly_over(fastest)):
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
