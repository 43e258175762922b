"""The pulse as a second witness of the rhythm. It speaks only where the ECG is in doubt."""

from collections import deque
from collections.abc import Callable

from bedside.appliance.alarms.condition import Condition, over_limit, under_limit
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.pulse.collapse import Collapse
from bedside.appliance.analysis.pulse.ecg_clarity import EcgClarity
from bedside.appliance.analysis.pulse.steadiness import Steadiness, steady_bpm
from bedside.appliance.analysis.pulse.watch import PulseWatch
from bedside.appliance.analysis.rhythm.quality import TICK_S
from bedside.appliance.limits import Limits

LONGEST_HOLD_S = 20.0
_REGAINED = 0.25  # of each second in which nothing is held, so that holds in quick succession add up

_OTHER_RATE = 1.2  # the ratio of two rates that are not the same heart's
_UNDERCOUNTED = 1.4  # the most that noise takes from the ECG's rate; a pulse far above it is a tremor
_OVERCOUNTED = 1.7
_MOST_PREMATURE, _LATEST_BEATS = 1, 8  # when a bigeminy has made three slow pulses, two PVCs are classed
_HYSTERESIS_BPM = 2

# Any pulses disprove a standstill. But a short VT only makes a few of them small, early or late.
_BEATING = Steadiness(for_s=4, intervals=4, likeness=0.65, spread=1.5, size=0.3)
_UNCHANGED = Steadiness(for_s=6, intervals=4, likeness=0.88, spread=1.15, size=0.5)
_SLOW = Steadiness(for_s=0, intervals=3, likeness=0.85, spread=1.5, size=0.4, steepness=1.5)
_FAST = Steadiness(for_s=0, intervals=8, likeness=0.8, spread=1.3, size=0.3, steepness=1.1)

_MAY_BE_HELD = ("asystole", "vt", "extreme_brady", "extreme_tachy")
_ARREST = ("asystole", "vf", "vt")


class PulseAgainstEcg:
    def __init__(self, pulse: PulseWatch, is_active: Callable[[str], bool]) -> None:
        self._pulse, self._is_active = pulse, is_active
        self._clarity = EcgClarity()
        self._collapse = Collapse()
        self._premature: deque[bool] = deque(maxlen=_LATEST_BEATS)
        self._held_s = 0.0

    def step(
        self, tick: Tick, rhythm: dict[str, Condition], hr: int | None, limits: Limits
    ) -> dict[str, Condition]:
        """The `rhythm` that the ECG shows, less what the pulse holds back, with what only it can see."""
        self._clarity.step(tick)
        held = {
            name
            for name, condition in rhythm.items()
            if self._held_s < LONGEST_HOLD_S
            and not self._is_active(name)
            and self._gainsays(name, condition, limits)
        }
        if held:
            self._held_s += TICK_S
        elif rhythm.keys().isdisjoint(_MAY_BE_HELD):
            self._held_s = max(self._held_s - _REGAINED * TICK_S, 0)
        if held & {"asystole", "extreme_brady"}:
            held.add("no_capture")
        conditions = {name: condition for name, condition in rhythm.items() if name not in held}
        if "asystole" in held:
            conditions["noise"] = Condition("no beats, but a pulse: check the patient and the electrodes")
        for beat in tick.classed:
            self._collapse.add(beat, limits)
            self._premature.append(beat.label in ("V", "S"))
        if rhythm.keys().isdisjoint(_ARREST):
            conditions = self._seen_by_pulse(rhythm, hr, limits) | conditions
        return conditions

    def _gainsays(self, name: str, condition: Condition, limits: Limits) -> bool:
        if name in ("asystole", "extreme_brady") and not self._clarity.of_beats:
            return self._steady_bpm(_BEATING) > _OTHER_RATE * limits.extreme_brady
        if name == "extreme_tachy" and not self._clarity.of_beats:
            return 0 < _OTHER_RATE * self._steady_bpm(_UNCHANGED) < (condition.hr or 0)
        if name == "vt" and not self._clarity.of_vt:
            bpm = self._steady_bpm(_UNCHANGED)
            return bpm > 0 and (_OTHER_RATE * bpm < condition.hr if condition.hr else bpm < limits.hr_high)
        return False

    def _seen_by_pulse(
        self, rhythm: dict[str, Condition], hr: int | None, limits: Limits
    ) -> dict[str, Condition]:
        vt = self._collapse.condition(self._pulse.upstrokes, self._pulse.until_s)
        if vt and not self._steady_bpm(_UNCHANGED):
            return {"vt": vt}
        slowest = limits.extreme_brady + _HYSTERESIS_BPM * self._is_active("extreme_brady")
        bpm, sure_hr = round(self._steady_bpm(_SLOW)), hr if self._clarity.of_beats else None
        # In a complete block, sharp P waves can pass for clear beats. Premature beats also make no pulse.
        overcounted = sure_hr and sure_hr > _OVERCOUNTED * bpm and sum(self._premature) <= _MOST_PREMATURE
        if 0 < bpm < slowest and (overcounted or not sure_hr) and "bigeminy" not in rhythm:
            return {"extreme_brady": under_limit(bpm, f"pulse {bpm}", limits.extreme_brady)}
        if sure_hr:
            return {}
        fastest = limits.extreme_tachy - _HYSTERESIS_BPM * self._is_active("extreme_tachy")
        if fastest < (bpm := round(self._steady_bpm(_FAST))) < _UNDERCOUNTED * (hr or bpm):
            return {"extreme_tachy": over_limit(bpm, f"pulse {bpm}", limits.extreme_tachy)}
        return {}

    def _steady_bpm(self, needed: Steadiness) -> float:
        pulse = self._pulse
        return steady_bpm(list(pulse.upstrokes), pulse.until_s, needed) if pulse.bpm else 0
