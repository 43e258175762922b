"""Runs the analysers of the pleth and of the impedance, if the source has those channels."""

from collections.abc import Callable

from bedside.appliance.alarms.condition import Condition
from bedside.appliance.analysis.breathing.watch import BreathingWatch
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.pulse.against_ecg import PulseAgainstEcg
from bedside.appliance.analysis.pulse.watch import PulseWatch
from bedside.appliance.limits import Limits
from bedside.appliance.measurements import Value
from bedside.drivers.source import Samples, SourceInfo


class PulseAndBreathing:
    def __init__(self, info: SourceInfo, start_s: float, is_active: Callable[[str], bool]) -> None:
        self._pleth, self._resp = info.place_of("pleth"), info.place_of("resp")
        self.pulse = None if self._pleth is None else PulseWatch(info.rate_hz, start_s)
        self._check = self.pulse and PulseAgainstEcg(self.pulse, is_active)
        self._breathing = None if self._resp is None else BreathingWatch(info.rate_hz, start_s)

    @property
    def values(self) -> dict[str, Value]:
        return {key: v for watch in (self.pulse, self._breathing) if watch for key, v in watch.values.items()}

    @property
    def notes(self) -> dict[str, str]:
        return self._breathing.notes if self._breathing else {}

    def feed(self, samples: Samples, lead_off: frozenset[int]) -> None:
        for watch, place in (self.pulse, self._pleth), (self._breathing, self._resp):
            if watch and place is not None:
                watch.feed(samples[place], off=place in lead_off)

    def step(
        self, tick: Tick, rhythm: dict[str, Condition], hr: int | None, limits: Limits
    ) -> dict[str, Condition | str]:
        """The conditions of pulse and breathing, and those of the ECG's `rhythm` that the pulse allows."""
        conditions: dict[str, Condition | str] = {**rhythm}
        if (pulse := self.pulse) and self._check:
            pulse.step(tick.t)
            conditions = {**self._check.step(tick, rhythm, hr, limits)}
            conditions |= pulse.conditions(arrest="asystole" in conditions or "vf" in conditions)
        if self._breathing:
            beats_s = [beat.at / RATE_HZ for beat in tick.found]
            if pulse and pulse.bpm and hr is None:
                beats_s = pulse.pulses_s
            conditions |= self._breathing.step(tick.t, beats_s, limits.apnoea_s)
        return conditions
