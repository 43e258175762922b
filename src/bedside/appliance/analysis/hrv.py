"""A released import path for `offline.hrv`."""

from bedside.appliance.offline.hrv import Hrv, hrv_of

__all__ = ["Hrv", "hrv_of"]
