"""A short resting ECG of one to twelve leads, taken at once or one after another."""

from bedside.appliance.resting._cleaning import HIGHPASS_HZ, cleaned
from bedside.appliance.resting._leads import STANDARD_LEADS, Lead, complete, standard_name
from bedside.appliance.resting._measure import LONGEST_S, MOST_LEADS, corrected, measure
from bedside.appliance.resting._measurements import Average, Marks, Measurements

__all__ = [
    "HIGHPASS_HZ",
    "LONGEST_S",
    "MOST_LEADS",
    "STANDARD_LEADS",
    "Average",
    "Lead",
    "Marks",
    "Measurements",
    "cleaned",
    "complete",
    "corrected",
    "measure",
    "standard_name",
]
