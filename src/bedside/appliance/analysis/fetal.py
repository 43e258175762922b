"""A released import path for `offline.fetal`."""

from bedside.appliance.offline.fetal import FetalResult, separate_fetal

__all__ = ["FetalResult", "separate_fetal"]
