"""The settings that the core works by."""

from typing import Literal

import msgspec

from bedside.appliance.events import Band, QtcFormula
from bedside.appliance.limits import DEFAULT_LIMITS, Limits, PatientKind

Mains = Literal["auto", "50", "60", "off"]


class Options(msgspec.Struct, frozen=True):
    """How a Monitor starts. Commands change the band, the patient and the limits later."""

    mains: Mains = "auto"
    band: Band = "monitor"  # of the displayed trace alone
    patient: PatientKind = "adult"
    limits: dict[PatientKind, Limits] = msgspec.field(default_factory=DEFAULT_LIMITS.copy)  # at admission
    qtc_formula: QtcFormula = "fridericia"
    highpass_hz: float | None = None  # the front end's corner, where the source does not know it
    alarms_off: tuple[str, ...] = ()  # at admission
    paced: bool = False  # the patient has a pacemaker; at admission

    def for_recording(self, highpass_hz: float | None, patient: PatientKind | None) -> "Options":
        """With what a recording knows of its front end and its patient."""
        return msgspec.structs.replace(
            self, highpass_hz=self.highpass_hz or highpass_hz, patient=patient or self.patient
        )
