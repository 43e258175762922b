"""What `features` says of a whole recording: the report's findings, and what lies outside their stretch."""

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.offline.diagnostic_ecg import Interpretation, Subject, interpret
from bedside.appliance.offline.monitor_run import Result
from bedside.appliance.offline.signal_tools.features import Features
from bedside.appliance.options import Options

_RHYTHMS = ("asystole", "vf", "vt", "svt", "pause", "af")


def findings_of(features: Features, result: Result, subject: Subject, options: Options) -> Interpretation:
    said = interpret(features.measurements, subject, options)
    notes, (from_s, to_s) = [], features.stretch_s
    if to_s - from_s < result.duration_s - 0.5:
        notes.append(
            f"The measurements and findings are of {from_s:g} to {to_s:g} s alone; "
            "--start chooses another stretch."
        )
    raised = {alarm.name for alarm in result.alarms}
    if alarms := [RULES[name].text for name in _RHYTHMS if name in raised]:
        notes.append(
            f"Over the whole recording, the monitor alarmed: {', '.join(alarms)}. See `bedside analyze`."
        )
    if features.label != "N":
        notes.append(f"Few beats are of class N, so the waves are those of class {features.label}.")
    return Interpretation(said.findings, notes + said.notes)
