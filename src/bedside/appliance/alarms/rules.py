"""Every alarm, in one table. Within a priority, the order here is the order on the banner."""

from dataclasses import dataclass

from bedside.appliance.events import AlarmKind, Priority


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


_SLOW = ("hr_low", "pause")
_FAST = ("svt", "hr_high", "pvc_run", "pvc_rate", "bigeminy", "af")

_TABLE = (
    Rule("asystole", "Asystole", "high", latches=True, masks=(*_SLOW, *_FAST)),
    Rule("vf", "Ventricular fibrillation", "high", latches=True, masks=(*_SLOW, *_FAST, "noise")),
    Rule("vt", "Ventricular tachycardia", "high", latches=True, hold_s=2, masks=_FAST),
    Rule("extreme_brady", "Extreme bradycardia", "high", hold_s=2, masks=_SLOW),
    Rule("extreme_tachy", "Extreme tachycardia", "high", hold_s=2, masks=("hr_high",)),
    Rule("no_capture", "Pacemaker not capturing", "high", latches=True, hold_s=2),
    Rule("sensor_fault", "ECG sensor fault", "high", "technical", masks=("noise", "lead_off", "lead_fault")),
    Rule("no_signal", "No signal", "high", "technical", delay_s=2, hold_s=0.5, masks=("noise", "lead_fault")),
    Rule("svt", "Supraventricular tachycardia", "medium", hold_s=5),
    Rule("hr_low", "HR low", "medium", delay_s=2, hold_s=3),
    Rule("hr_high", "HR high", "medium", delay_s=2, hold_s=3),
    Rule("pause", "Pause", "medium", hold_s=5),
    Rule("pvc_run", "Run of PVCs", "medium", hold_s=5, masks=("pvc_rate", "bigeminy")),
    Rule("af", "Atrial fibrillation", "medium", hold_s=5),
    Rule("qtc_high", "QTc high", "medium", hold_s=30),  # their delay is a limit: qtc_delay_s
    Rule("qtc_change", "QTc lengthened", "medium", hold_s=30),
    Rule("temp_low", "Temperature low", "medium", delay_s=10, hold_s=5),
    Rule("temp_high", "Temperature high", "medium", delay_s=10, hold_s=5),
    Rule("lead_off", "Lead off", "medium", "technical", delay_s=0.5, hold_s=1, masks=("lead_fault",)),
    Rule("noise", "Cannot analyse ECG", "medium", "technical", hold_s=3, masks=("lead_fault",)),
    Rule("confirm_patient", "Same patient?", "medium", "technical"),
    Rule("sampling_fault", "Signal unreliable", "medium", "technical"),
    Rule("screen_fault", "Screen fault", "medium", "technical"),
    Rule("sound_fault", "Speaker fault", "medium", "technical"),
    Rule("bigeminy", "Ventricular bigeminy", "low", hold_s=10),
    Rule("pvc_rate", "Frequent PVCs", "low", hold_s=30),
    Rule("lead_fault", "Check lead", "low", "technical", delay_s=10, hold_s=2),
    Rule("qt_algorithm", "QT algorithm failed", "low", "technical"),
    Rule("temp_fault", "No temperature", "low", "technical"),
    Rule("storage_fault", "Storage fault", "low", "technical"),
    Rule("link_down", "No link to the station", "low", "technical"),
    Rule("panel_fault", "Panel fault", "low", "technical"),
)

RULES = {rule.name: rule for rule in _TABLE}
