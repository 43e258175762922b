"""A released import path for `offline.diagnostic_ecg`."""

from bedside.appliance.offline.diagnostic_ecg import (
    STANDARD_LEADS,
    Average,
    Finding,
    Interpretation,
    Lead,
    Marks,
    Measurements,
    Subject,
    interpret,
    measure,
)

__all__ = [
    "STANDARD_LEADS",
    "Average",
    "Finding",
    "Interpretation",
    "Lead",
    "Marks",
    "Measurements",
    "Subject",
    "interpret",
    "measure",
]
