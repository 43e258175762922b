"""Text: CSV, TSV, columns set off by spaces, and what devices and their programs make of those.

Encodings: UTF-8, UTF-16, UTF-32 and legacy code pages, with LF, CRLF or CR.
Delimiters: comma, semicolon, tab, `|` or spaces, also by a `sep=;` line. Cells may be quoted.
Numbers: a decimal point or comma, thousands marks, and a unit in each cell.
Header: none, names, or names above units. Title rows may give the rate, unit and lead, in many languages.
Times: s, ms, µs, ns, clock times, ISO timestamps or sample numbers.
Gaps: missing cells, a spreadsheet's errors, lost time, and with no times four or more empty rows together.
Passed over: comments, blank rows and columns of words. With a note, so are a footer and words in place of
the first sample.
"""

from bedside.drivers.files._text.packed import open_packed
from bedside.drivers.files._text.reader import TextRecording

__all__ = ["TextRecording", "open_packed"]
