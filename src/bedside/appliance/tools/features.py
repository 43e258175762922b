"""A released import path for `offline.signal_tools.features`."""

from bedside.appliance.offline.signal_tools.features import Features, measure_features

__all__ = ["Features", "measure_features"]
