"""Every alarm, in one table, the gravest first. Some delays are limits: see measurements.py."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, get_args

from bedside.appliance.events import AlarmKind, Priority
from bedside.appliance.measurements import unfitted_alarms
from bedside.errors import BedsideError


@dataclass(frozen=True)
class Rule:
    name: str
    text: str
    priority: Priority
    kind: AlarmKind = "physiological"
    latches: bool = False  # it signals on after the condition ends, until acknowledged
    delay_s: float = 0  # the condition must have lasted this long; a break shorter than hold_s does not count
    hold_s: float = 0  # it must have been absent this long to clear
    masks: tuple[str, ...] = ()  # lower alarms that it implies
    group: str = ""  # alarms of one group that begin together are one episode; "rhythm" ones have a time-out
    rate: Literal["fast", "slow"] | None = None  # which extreme of the heart rate its episode quotes

    @cached_property
    def rank(self) -> tuple[int, int]:
        """Less is graver."""
        return get_args(Priority).index(self.priority), _PLACES.get(self.name, len(_PLACES))

    @property
    def can_be_off(self) -> bool:
        return self.kind == "physiological" and self.priority != "high"


_rhythm = partial(Rule, group="rhythm")
_signal = partial(Rule, kind="technical", group="signal")
_oximeter = partial(Rule, kind="technical", group="oximeter")
_battery = partial(Rule, kind="technical", group="battery")

_SLOW = ("hr_low", "pulse_low", "pause")
_TOO_FAST = ("hr_high", "pulse_high")
_FAST = ("svt", *_TOO_FAST, "pvc_run", "pvc_rate", "bigeminy", "af")
_UNREAD = ("noise", "lead_fault", "resp_fault")

_TABLE = (
    _rhythm("asystole", "Asystole", "high", latches=True, masks=(*_SLOW, *_FAST)),
    _rhythm("vf", "Ventricular fibrillation", "high", latches=True, masks=(*_SLOW, *_FAST, "noise")),
    _rhythm("vt", "Ventricular tachycardia", "high", latches=True, hold_s=2, masks=_FAST, rate="fast"),
    _rhythm("extreme_brady", "Extreme bradycardia", "high", hold_s=2, masks=_SLOW, rate="slow"),
    _rhythm("extreme_tachy", "Extreme tachycardia", "high", hold_s=2, masks=_TOO_FAST, rate="fast"),
    _rhythm("no_capture", "Pacemaker not capturing", "high", latches=True, hold_s=2, rate="slow"),
    Rule("no_pulse", "No pulse", "high", hold_s=2, masks=("pulse_low", "spo2_lost")),
    Rule("apnoea", "Apnoea", "high", masks=("resp_low",), group="breathing"),
    Rule("desat", "Desaturation", "high", hold_s=3, masks=("spo2_low",), group="oxygen"),
    _signal("sensor_fault", "ECG sensor fault", "high", masks=("lead_off", *_UNREAD)),
    _signal("no_signal", "No signal", "high", delay_s=2, hold_s=0.5, masks=_UNREAD),
    _battery("battery_empty", "Battery empty", "high"),
    _battery("battery_critical", "Battery very low", "high"),
    Rule("spo2_low", "SpO2 low", "medium", hold_s=3, group="oxygen"),
    _rhythm("svt", "Supraventricular tachycardia", "medium", hold_s=5, rate="fast"),
    _rhythm("pvc_run", "Run of PVCs", "medium", hold_s=5, masks=("pvc_rate", "bigeminy"), rate="fast"),
    _rhythm("pause", "Pause", "medium", hold_s=5, rate="slow"),
    _rhythm("hr_low", "HR low", "medium", delay_s=2, hold_s=3, rate="slow"),
    _rhythm("af", "Atrial fibrillation", "medium", hold_s=5, rate="fast"),
    _rhythm("hr_high", "HR high", "medium", delay_s=2, hold_s=3, rate="fast"),
    Rule("pulse_low", "Pulse low", "medium", delay_s=5, hold_s=3),
    Rule("pulse_high", "Pulse high", "medium", delay_s=5, hold_s=3),
    Rule("resp_low", "Resp low", "medium", delay_s=15, hold_s=5, group="breathing"),
    Rule("resp_high", "Resp high", "medium", delay_s=15, hold_s=5, group="breathing"),
    Rule("st_high", "ST high", "medium", hold_s=15, group="st"),
    Rule("st_low", "ST low", "medium", hold_s=15, group="st"),
    Rule("nibp_low", "BP low", "medium"),
    Rule("nibp_high", "BP high", "medium"),
    Rule("spo2_high", "SpO2 high", "medium", hold_s=3),
    Rule("qtc_high", "QTc high", "medium", hold_s=30, group="qt"),
    Rule("qtc_change", "QTc lengthened", "medium", hold_s=30, group="qt"),
    Rule("temp_low", "Temperature low", "medium", delay_s=10, hold_s=5),
    Rule("temp_high", "Temperature high", "medium", delay_s=10, hold_s=5),
    _signal("lead_off", "Lead off", "medium", delay_s=0.5, hold_s=1, masks=("lead_fault",)),
    _signal("noise", "Cannot analyse ECG", "medium", hold_s=3, masks=("lead_fault",)),
    _oximeter("oximeter_fault", "Oximeter fault", "medium", masks=("pulse_fault",)),
    _oximeter("spo2_off", "SpO2 probe off", "medium", hold_s=1, masks=("pulse_fault",)),
    _oximeter("spo2_lost", "No SpO2 reading", "medium", hold_s=3, masks=("pulse_fault",)),
    _signal("resp_fault", "No breathing signal", "medium", delay_s=5, hold_s=2),
    Rule("confirm_patient", "Same patient?", "medium", "technical"),
    _battery("battery_low", "Battery low", "medium"),
    Rule("sampling_fault", "Signal unreliable", "medium", "technical"),
    Rule("screen_fault", "Screen fault", "medium", "technical"),
    Rule("sound_fault", "Speaker fault", "medium", "technical"),
    _rhythm("bigeminy", "Ventricular bigeminy", "low", hold_s=10),
    _rhythm("pvc_rate", "Frequent PVCs", "low", hold_s=30),
    _signal("lead_fault", "Check lead", "low", delay_s=10, hold_s=2),
    Rule("qt_algorithm", "QT algorithm failed", "low", "technical"),
    Rule("qt_unmatched", "QT shape changed", "low", "technical", delay_s=60, hold_s=15),
    _oximeter("pulse_fault", "No pulse rate", "low", delay_s=30, hold_s=2),
    Rule("temp_fault", "No temperature", "low", "technical"),
    Rule("storage_fault", "Storage fault", "low", "technical"),
    Rule("link_down", "No link to the station", "low", "technical"),
    Rule("battery_fault", "No battery level", "low", "technical"),
    Rule("panel_fault", "Panel fault", "low", "technical"),
)

RULES = {rule.name: rule for rule in _TABLE}
_PLACES = {name: place for place, name in enumerate(RULES)}
SWITCHABLE = tuple(name for name, rule in RULES.items() if rule.can_be_off)


def switchable(fitted: Collection[str], off: Collection[str]) -> list[str]:
    """The switches to offer. One that is off is always among them."""
    hidden = unfitted_alarms(fitted)
    return [name for name in SWITCHABLE if name in off or name not in hidden]


def rule_for(name: str, text: str, priority: Priority, kind: AlarmKind) -> Rule:
    """A logged alarm's rule. The station has alarms of its own, and a later release's beds may have more."""
    rule = RULES.get(name)
    return rule if rule and rule.priority == priority else Rule(name, text, priority, kind)


def checked_off(names: Iterable[str]) -> tuple[str, ...]:
    """These alarms in the table's order. Raises BedsideError unless each can be switched off."""
    chosen = set(names)
    if (refused := min(chosen - {*SWITCHABLE}, default=None)) is not None:
        why = f"there is no alarm {refused!r}"
        if rule := RULES.get(refused):
            sort = "technical" if rule.kind == "technical" else "lethal"
            why = f"{refused} is a {sort} alarm, and cannot be switched off"
        raise BedsideError(f"{why}; choose from {', '.join(SWITCHABLE)}")
    return tuple(name for name in SWITCHABLE if name in chosen)
