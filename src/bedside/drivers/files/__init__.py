"""Signal files."""

from bedside.drivers.files._leads import find_leads

__all__ = ["find_leads"]
