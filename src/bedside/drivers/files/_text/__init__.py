"""Tables of text: CSV, TSV and columns set off by spaces."""

from bedside.drivers.files._text.reader import TextRecording

__all__ = ["TextRecording"]
