"""A released import path for `offline.signal_tools.whole`."""

from bedside.appliance.offline.signal_tools.whole import WholeSignal

__all__ = ["WholeSignal"]
