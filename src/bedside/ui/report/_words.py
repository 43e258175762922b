"""The back of the sheet. Long text takes the beats' room, then smaller type, then more pages."""

from dataclasses import dataclass

from bedside.ui.report import _averages
from bedside.ui.report._details import Details
from bedside.ui.report._page import LEFT, RIGHT, RULE, Page, wrapped

TOP, _BOTTOM = 22.0, 190.0
_GUTTER = 8.0
_WIDTH = RIGHT - LEFT - _averages.WIDTH - _GUTTER
_SECOND_COLUMN = RIGHT - _WIDTH
_LEADING = 0.46  # mm a line, for each point of type
_PEN_LINE = 8.0  # room for handwriting, where a section is empty
_TRIES = ((9.5, 1), (8.5, 1), (9.5, 2), (8.5, 2), (7.5, 2), (7.0, 2))  # size in points, and columns
_RUN_ON_PT = 8.5


@dataclass(frozen=True)
class _Line:
    text: str | None  # None: a rule to write on
    size_pt: float
    height: float
    bold: bool = False


Column = list[_Line]


def set_columns(details: Details, notes: str) -> list[Column]:
    """Two go on a page. One alone leaves room for the averaged beats."""
    for size_pt, most in _TRIES:
        if len(columns := _filled(_lines(details, notes, size_pt))) <= most:
            return columns
    return _filled(_lines(details, notes, _RUN_ON_PT))


def draw_columns(page: Page, columns: list[Column]) -> None:
    for x, column in zip((LEFT, _SECOND_COLUMN), columns, strict=False):
        y = TOP
        for place, line in enumerate(column):
            y += line.height if place else 4
            if line.text is None:
                page.line([(x, y), (x + _WIDTH, y)], 0.12, RULE)
            else:
                page.text((x, y), line.text, line.size_pt, bold=line.bold)


def _lines(details: Details, notes: str, size_pt: float) -> list[_Line]:
    sections = {
        "Patient": "\n".join([details.name, *details.facts()]),
        "History": details.history,
        "Interpretation": details.interpretation,
        "Diagnosis": details.diagnosis,
        "Treatment": details.treatment,
        **({"About the traces": notes} if notes else {}),
        "Read by, date and signature": "",
    }
    lines = []
    for heading, text in sections.items():
        lines.append(_Line(heading, size_pt + 0.5, 2 * _LEADING * size_pt, bold=True))
        written = [_Line(line, size_pt, _LEADING * size_pt) for line in wrapped(text, _WIDTH, size_pt)]
        lines += written or [_Line(None, size_pt, _PEN_LINE)] * (1 if heading.startswith("Read") else 2)
    return lines


def _filled(lines: list[_Line]) -> list[Column]:
    columns: list[Column] = [[]]
    y = TOP
    for line in lines:
        if y + line.height + _PEN_LINE * line.bold > _BOTTOM:  # a heading stays with what follows it
            columns.append([])
            y = TOP
        y += line.height if columns[-1] else 4
        columns[-1].append(line)
    return columns
