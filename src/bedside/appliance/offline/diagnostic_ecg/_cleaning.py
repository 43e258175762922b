"""A lead as it is drawn and measured."""

from dataclasses import replace

import numpy as np

from bedside.appliance.dsp.wander import HIGHPASS_HZ, without_wander_and_hum
from bedside.appliance.offline.diagnostic_ecg._leads import Lead
from bedside.appliance.options import Mains

__all__ = ["HIGHPASS_HZ", "cleaned"]


def cleaned(lead: Lead, mains: Mains = "auto") -> Lead:
    """The same samples in number and time, without wander and hum, and with the baseline at zero."""
    raw = np.asarray(lead.samples_mv, np.float64)
    return replace(lead, samples_mv=without_wander_and_hum(raw, lead.rate_hz, mains))
