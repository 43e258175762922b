"""A released import path for `limits`."""

from bedside.appliance.limits import DEFAULT_LIMITS, Limits, PatientKind

__all__ = ["DEFAULT_LIMITS", "Limits", "PatientKind"]
