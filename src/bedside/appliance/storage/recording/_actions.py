"""A user's command, in words for the record."""

from msgspec.structs import asdict

from bedside.appliance import commands
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import Status


def described(command: commands.Command, before: Status | None) -> str | None:
    """None for what no user does."""
    match command:
        case commands.Acknowledge():
            return "Acknowledge"
        case commands.PauseAudio(on):
            return "Audio paused" if on else "Audio resumed"
        case commands.SetLimits(limits):
            old = asdict(before.limits) if before else {}
            changed = (f"{key} {value:g}" for key, value in asdict(limits).items() if old.get(key) != value)
            return f"Limits: {', '.join(changed) or 'no change'}"
        case commands.SwitchAlarm(name, off):
            return f"Alarm {'off' if off else 'on'}: {RULES[name].text}"
        case commands.SetBand(band):
            return f"Filter: {band}"
        case commands.Relearn():
            return "Relearn"
        case commands.ResetQtBaseline():
            return "New QT baseline"
        case commands.ResetStBaseline():
            return "New ST baseline"
        case commands.EnterBloodPressure():
            return f"Blood pressure {command.reading(0)} mmHg"
        case commands.Standby(on):
            return "Standby" if on else "Resume"
        case commands.Admit(patient, paced, _, transfer):
            moved = f", moved from stay {transfer.earlier[-1]}" if transfer and transfer.earlier else ""
            return f"Admit: {patient}{', paced' * bool(paced)}{moved}"
        case commands.EditPatient(name, number, patient, paced):
            texts = {
                "name": name,
                "number": number,
                f"{patient}": patient,
                "paced" if paced else "not paced": paced,
            }
            return f"Patient's details: {', '.join(text for text, new in texts.items() if new is not None)}"
        case commands.SetPaced(on):
            return "Pacemaker declared" if on else "No pacemaker"
        case commands.Discharge():
            return "Discharge"
        case commands.ConfirmPatient():
            return "Same patient confirmed"
        case commands.Restore():
            return "Monitor restarted"
    return None
