"""A twelve-lead ECG whose axis, intervals and beats are known."""

import numpy as np

from bedside.appliance.offline.diagnostic_ecg import Lead
from tests.signals import simulated

# Each limb lead's direction and strength, and a gain for each chest lead.
LIMBS = {"I": (0, 1), "II": (60, 1), "III": (120, 1)} | {
    name: (degrees, 3**0.5 / 2) for name, degrees in (("aVR", -150), ("aVL", -30), ("aVF", 90))
}
CHEST = {"V1": -0.6, "V2": -0.9, "V3": 0.5, "V4": 1.2, "V5": 1.1, "V6": 0.8}


def twelve(axis_deg=45, seconds=10, rate_hz=500, scenario="normal", **options):
    """The leads, and the true beats."""
    (limb, chest), beats = simulated(scenario, seconds, rate_hz=rate_hz, **options)
    gains = {name: size * np.cos(np.radians(degrees - axis_deg)) for name, (degrees, size) in LIMBS.items()}
    leads = [Lead(name, gain * limb, rate_hz) for name, gain in gains.items()]
    return leads + [Lead(name, gain * chest, rate_hz) for name, gain in CHEST.items()], beats
