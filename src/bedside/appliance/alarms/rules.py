"""Every alarm, in one table, the gravest first. Some delays are limits: see measurements.py.

`make docs` copies each `#:` comment into docs/alarms.md.
"""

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
    #: There is no beat for `asystole_s`, and no VF.
    _rhythm("asystole", "Asystole", "high", latches=True, masks=(*_SLOW, *_FAST)),
    #: The waveform is fibrillation or flutter for about 5 s.
    _rhythm("vf", "Ventricular fibrillation", "high", latches=True, masks=(*_SLOW, *_FAST, "noise")),
    #: A run of `vt_beats`, mostly ventricular, reaches `vt_rate`. Or the waveform is sustained VT,
    #: torsades or doubtful VF.
    _rhythm("vt", "Ventricular tachycardia", "high", latches=True, hold_s=2, masks=_FAST, rate="fast"),
    #: Three intervals in a row are slower than `hr_low` − 10. That margin shrinks near 30 bpm.
    _rhythm("extreme_brady", "Extreme bradycardia", "high", hold_s=2, masks=_SLOW, rate="slow"),
    #: The rate, and half of its intervals, are over `hr_high` + 20. That margin shrinks near 240 bpm.
    _rhythm("extreme_tachy", "Extreme tachycardia", "high", hold_s=2, masks=_TOO_FAST, rate="fast"),
    #: Two pacing pulses within 6 s cause no beat, during `asystole`, `extreme_brady` or `hr_low`.
    _rhythm("no_capture", "Pacemaker not capturing", "high", latches=True, hold_s=2, rate="slow"),
    #: A pleth (pulse wave) that had clear pulses is flat for 8 s, without asystole or VF.
    Rule("no_pulse", "No pulse", "high", hold_s=2, masks=("pulse_low", "spo2_lost")),
    #: There is no breath for `apnoea_s`.
    Rule("apnoea", "Apnoea", "high", masks=("resp_low",), group="breathing"),
    #: SpO2 is under `spo2_desat`.
    Rule("desat", "Desaturation", "high", hold_s=3, masks=("spo2_low",), group="oxygen"),
    #: The converter, port or radio does not answer.
    _signal("sensor_fault", "ECG sensor fault", "high", masks=("lead_off", *_UNREAD)),
    #: No samples arrive, or every lead is dead flat.
    _signal("no_signal", "No signal", "high", delay_s=2, hold_s=0.5, masks=_UNREAD),
    #: A cell is at 3.3 V, or the kernel's gauge at 2 %. See docs/field-use.md#battery.
    _battery("battery_empty", "Battery empty", "high"),
    #: The battery is at 5 %, or a cell at 3.4 V.
    _battery("battery_critical", "Battery very low", "high"),
    #: SpO2 is under its limit.
    Rule("spo2_low", "SpO2 low", "medium", hold_s=3, group="oxygen"),
    #: Five regular beats, not ventricular, are as fast as for `extreme_tachy`. They began abruptly, or
    #: reach 180 bpm.
    _rhythm("svt", "Supraventricular tachycardia", "medium", hold_s=5, rate="fast"),
    #: Three ventricular beats come at `vt_rate` or more.
    _rhythm("pvc_run", "Run of PVCs", "medium", hold_s=5, masks=("pvc_rate", "bigeminy"), rate="fast"),
    #: There is no beat for `pause_s`.
    _rhythm("pause", "Pause", "medium", hold_s=5, rate="slow"),
    #: The rate is under its limit.
    _rhythm("hr_low", "HR low", "medium", delay_s=2, hold_s=3, rate="slow"),
    #: The last 32 s look like AF. It needs 22 s of beats, mostly not paced.
    _rhythm("af", "Atrial fibrillation", "medium", hold_s=5, rate="fast"),
    #: The rate is over its limit.
    _rhythm("hr_high", "HR high", "medium", delay_s=2, hold_s=3, rate="fast"),
    #: The ECG gives no rate, and the pulse is under `hr_low`.
    Rule("pulse_low", "Pulse low", "medium", delay_s=5, hold_s=3),
    #: The ECG gives no rate, and the pulse is over `hr_high`.
    Rule("pulse_high", "Pulse high", "medium", delay_s=5, hold_s=3),
    #: Breathing is slower than its limit.
    Rule("resp_low", "Resp low", "medium", delay_s=15, hold_s=5, group="breathing"),
    #: Breathing is faster than its limit.
    Rule("resp_high", "Resp high", "medium", delay_s=15, hold_s=5, group="breathing"),
    #: A lead is over `st_high_mv`.
    Rule("st_high", "ST high", "medium", hold_s=15, group="st"),
    #: A lead is under `st_low_mv`.
    Rule("st_low", "ST low", "medium", hold_s=15, group="st"),
    #: A typed reading is under a limit.
    Rule("nibp_low", "BP low", "medium"),
    #: A typed reading is over `nibp_sys_high`.
    Rule("nibp_high", "BP high", "medium"),
    #: SpO2 is over its limit.
    Rule("spo2_high", "SpO2 high", "medium", hold_s=3),
    #: QTc is over `qtc_high_ms`.
    Rule("qtc_high", "QTc high", "medium", hold_s=30, group="qt"),
    #: QTc has risen by more than `qtc_change_ms` from its baseline.
    Rule("qtc_change", "QTc lengthened", "medium", hold_s=30, group="qt"),
    #: The temperature is under `temp_low_c`.
    Rule("temp_low", "Temperature low", "medium", delay_s=10, hold_s=5),
    #: The temperature is over `temp_high_c`.
    Rule("temp_high", "Temperature high", "medium", delay_s=10, hold_s=5),
    #: The front end reports an electrode off, and no lead is left.
    _signal("lead_off", "Lead off", "medium", delay_s=0.5, hold_s=1, masks=("lead_fault",)),
    #: No lead is clean, or there is no rate, for about 10 s in all. No emergency explains it.
    _signal("noise", "Cannot analyse ECG", "medium", hold_s=3, masks=("lead_fault",)),
    #: The oximeter or its probe is unplugged, or its data is unreadable for 2 s.
    _oximeter("oximeter_fault", "Oximeter fault", "medium", masks=("pulse_fault",)),
    #: The probe is off the finger for 5 s.
    _oximeter("spo2_off", "SpO2 probe off", "medium", hold_s=1, masks=("pulse_fault",)),
    #: The signal is weak or has no pulse, for 10 s in all (15 s on a new finger).
    _oximeter("spo2_lost", "No SpO2 reading", "medium", hold_s=3, masks=("pulse_fault",)),
    #: The impedance is missing, has never moved, or is hidden by the heart's ripple.
    _signal("resp_fault", "No breathing signal", "medium", delay_s=5, hold_s=2),
    #: After a restart, the unit is not sure who is in the bed.
    Rule("confirm_patient", "Same patient?", "medium", "technical"),
    #: The battery is at 20 %.
    _battery("battery_low", "Battery low", "medium"),
    #: Too many samples are being lost.
    Rule("sampling_fault", "Signal unreliable", "medium", "technical"),
    #: The screen fails.
    Rule("screen_fault", "Screen fault", "medium", "technical"),
    #: The speaker fails, or its test tone was not heard.
    Rule("sound_fault", "Speaker fault", "medium", "technical"),
    #: Normal and ventricular beats alternate three times.
    _rhythm("bigeminy", "Ventricular bigeminy", "low", hold_s=10),
    #: The last minute had more than `pvc_per_min` ventricular beats.
    _rhythm("pvc_rate", "Frequent PVCs", "low", hold_s=30),
    #: One lead of several is unusable.
    _signal("lead_fault", "Check lead", "low", delay_s=10, hold_s=2),
    #: The QT algorithm fails or hangs.
    Rule("qt_algorithm", "QT algorithm failed", "low", "technical"),
    #: Beats no longer match the T end that staff set.
    Rule("qt_unmatched", "QT shape changed", "low", "technical", delay_s=60, hold_s=15),
    #: The pleth gives no rate.
    _oximeter("pulse_fault", "No pulse rate", "low", delay_s=30, hold_s=2),
    #: The thermometer gives no valid reading.
    Rule("temp_fault", "No temperature", "low", "technical"),
    #: The disk is full, read-only or 5 s late. Or a stored file is damaged, too new, or used by another
    #: monitor.
    Rule("storage_fault", "Storage fault", "low", "technical"),
    #: The link to the broker has been down for 4 s, or the publisher is being restarted.
    Rule("link_down", "No link to the station", "low", "technical"),
    #: The gauge gives no believable reading for 20 s.
    Rule("battery_fault", "No battery level", "low", "technical"),
    #: The buttons, lamp or touch input fail.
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
