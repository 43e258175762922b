"""A short resting ECG of one to twelve leads, taken at once or one after another."""

from bedside.appliance.analysis.st.points import LEVEL_S, after_j_s
from bedside.appliance.offline.diagnostic_ecg._cleaning import HIGHPASS_HZ, cleaned
from bedside.appliance.offline.diagnostic_ecg._finding import Finding, Subject
from bedside.appliance.offline.diagnostic_ecg._interpret import Interpretation, interpret
from bedside.appliance.offline.diagnostic_ecg._leads import (
    STANDARD_LEADS,
    Lead,
    clearness,
    complete,
    measured_names,
    standard_name,
)
from bedside.appliance.offline.diagnostic_ecg._measure import LONGEST_S, MOST_LEADS, corrected, measure
from bedside.appliance.offline.diagnostic_ecg._measurements import Average, Marks, Measurements, Rhythm
from bedside.appliance.offline.diagnostic_ecg._stretch import (
    STEP_S,
    STRETCH_S,
    WHOLE_S,
    stretch_at,
    stretch_from,
)

__all__ = [
    "HIGHPASS_HZ",
    "LEVEL_S",
    "LONGEST_S",
    "MOST_LEADS",
    "STANDARD_LEADS",
    "STEP_S",
    "STRETCH_S",
    "WHOLE_S",
    "Average",
    "Finding",
    "Interpretation",
    "Lead",
    "Marks",
    "Measurements",
    "Rhythm",
    "Subject",
    "after_j_s",
    "cleaned",
    "clearness",
    "complete",
    "corrected",
    "interpret",
    "measure",
    "measured_names",
    "standard_name",
    "stretch_at",
    "stretch_from",
]
