"""The fetal and the maternal heart, from leads on the mother's abdomen."""

from bedside.appliance.analysis.fetal._separate import FetalResult, separate_fetal

__all__ = ["FetalResult", "separate_fetal"]
