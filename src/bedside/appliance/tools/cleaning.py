"""A released import path for `offline.signal_tools.cleaning`."""

from bedside.appliance.offline.signal_tools.cleaning import Cleaning, clean

__all__ = ["Cleaning", "clean"]
