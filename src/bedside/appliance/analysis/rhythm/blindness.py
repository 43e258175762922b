"""The technical conditions of the signal: the monitor is never silently blind."""

from collections.abc import Sequence

from bedside.appliance.analysis.rhythm.quality import TICK_S
from bedside.appliance.events import LeadState

_PATIENCE_S = 10.0  # without a rate or a clean lead; a turn in bed is over sooner
_WORDS: dict[LeadState, str] = {
    "noisy": "is noisy",
    "saturated": "is saturated",
    "flat": "is flat",
    "off": "is off",
    "gap": "has no samples",
}


class Blindness:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._trouble_s = 0.0

    def step(self, states: Sequence[LeadState], *, has_rate: bool, arrest: bool) -> dict[str, str]:
        """The conditions present. `arrest` says that asystole, VF or VT explains the lack of a rate."""
        readable = "good" in states
        # Calm moments pay the count back only slowly, so that trouble which comes and goes adds up.
        change_s = -TICK_S / 2 if arrest or (has_rate and readable) else TICK_S
        self._trouble_s = min(max(self._trouble_s + change_s, 0), _PATIENCE_S + 1)
        if not readable and "noisy" not in states and not arrest:
            if "off" in states:
                self._trouble_s = 0
                return {"lead_off": "check the electrodes"}
            if "saturated" not in states:
                self._trouble_s = min(self._trouble_s, _PATIENCE_S / 2)
                flat = "flat" in states
                return {
                    "no_signal": "flat line: check the patient and the cable" if flat else "no samples arrive"
                }
        if self._trouble_s >= _PATIENCE_S:
            return {"noise": self._faults(states) or "no heart rate: check the patient and the electrodes"}
        return {"lead_fault": self._faults(states)} if 0 < states.count("good") < len(states) else {}

    def _faults(self, states: Sequence[LeadState]) -> str:
        named = zip(self._names, states, strict=True)
        return ", ".join(f"{name} {_WORDS[state]}" for name, state in named if state != "good")
