"""A station's admission, correction and discharge, as commands for the core. Each raises BedsideError."""

from collections.abc import Mapping

from bedside.appliance.commands import Admit, Discharge, EditPatient, Transfer
from bedside.appliance.events import Status
from bedside.appliance.limits import RANGES, Limits, PatientKind
from bedside.appliance.stay import Identity
from bedside.appliance.ward.messages import AdmitPatient, ChangePatient, DischargePatient, PatientChange
from bedside.errors import BedsideError

NOT_PRIVATE = "this bed's link to the broker is not encrypted, so it carries no name or number"


def has_identity(change: object) -> bool:
    return isinstance(change, AdmitPatient | ChangePatient) and (change.name, change.number) != (None, None)


def patient_command(
    change: PatientChange, status: Status | None, limits: Mapping[PatientKind, Limits]
) -> Admit | EditPatient | Discharge:
    """`limits` are those that an admission starts with."""
    if status is None:
        raise BedsideError("the bed is starting; try again")
    if isinstance(change, DischargePatient):
        return Discharge()
    if isinstance(change, ChangePatient):
        if status.vacant:
            raise BedsideError("this bed is empty; admit the patient")
        return EditPatient(change.name, change.number, change.patient, change.paced)
    transfer = None
    if change.earlier:
        if not status.vacant:
            raise BedsideError("that bed is in use; discharge it first")
        known = {key: value for key, value in change.limits.items() if key in RANGES}
        transfer = Transfer(change.earlier, limits[change.patient].changed(**known), change.alarms_off)
    return Admit(change.patient, change.paced, Identity().changed(change.name, change.number), transfer)
