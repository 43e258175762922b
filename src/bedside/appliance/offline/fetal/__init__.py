"""The fetal and the maternal heart, from leads on the mother's abdomen."""

from bedside.appliance.offline.fetal._separate import FetalResult, separate_fetal

__all__ = ["FetalResult", "separate_fetal"]
