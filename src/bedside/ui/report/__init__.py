"""The printed report: the ECG on the front of an A4 sheet, and the words on its back."""

from bedside.ui.report._details import Details
from bedside.ui.report._document import report_pdf
from bedside.ui.report._sheet import is_twelve_lead, sheet_seconds

__all__ = ["Details", "is_twelve_lead", "report_pdf", "sheet_seconds"]
