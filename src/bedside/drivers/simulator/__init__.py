"""A simulated patient: ECG, heart sounds, temperature, pulse and breathing, with known true values."""

from bedside.drivers.simulator._rhythm import TrueBeat
from bedside.drivers.simulator._scenarios import SCENARIOS
from bedside.drivers.simulator._simulator import Simulator

__all__ = ["SCENARIOS", "Simulator", "TrueBeat"]
