"""Text: CSV, TSV, columns set off by spaces, and what devices and their programs make of those."""

from bedside.drivers.files._text.packed import open_packed
from bedside.drivers.files._text.reader import TextRecording

__all__ = ["TextRecording", "open_packed"]
